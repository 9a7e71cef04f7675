#pragma once

#include <functional>
#include <memory>
#include <vector>

namespace hopd::net {

/// Keeps a registration alive: a listener, a bound port, a group membership. Dropping it ends the registration.
using Subscription = std::shared_ptr<void>;

/// A subscription that calls `cancel` when it is dropped.
Subscription make_subscription(std::function<void()> cancel);

/// Tells listeners on the same thread, in the order they came. A listener may come or go while it is told.
template <typename... Args>
class Signal {
 public:
  using Listener = std::function<void(Args...)>;

  [[nodiscard]] Subscription subscribe(Listener listener) {
    std::erase_if(listeners_, [](const auto& entry) { return entry.expired(); });
    auto kept = std::make_shared<Listener>(std::move(listener));
    listeners_.push_back(kept);
    return kept;
  }

  void emit(Args... args) const {
    for (const auto snapshot = listeners_; const auto& entry : snapshot) {
      if (const auto listener = entry.lock()) (*listener)(args...);
    }
  }

  bool has_listeners() const {
    for (const auto& entry : listeners_) {
      if (!entry.expired()) return true;
    }
    return false;
  }

 private:
  std::vector<std::weak_ptr<Listener>> listeners_;
};

}  // namespace hopd::net
