#include "hopd/net/signal.hpp"

namespace hopd::net {

Subscription make_subscription(std::function<void()> cancel) {
  static char non_null = 0;
  return {&non_null, [cancel = std::move(cancel)](void*) { cancel(); }};
}

}  // namespace hopd::net
