#include "hopd/rip/status.hpp"

namespace hopd::rip {
namespace {

struct EventText {
  std::string_view name;
  std::string_view explanation;
};

// In the order of Event.
constexpr auto event_texts = std::to_array<EventText>({
    {"requests_received", "a request was answered"},
    {"responses_received", "a response was accepted"},
    {"requests_sent", "a request was sent"},
    {"responses_sent", "a response was sent"},
    {"triggered_updates", "changed routes were sent"},
    {"bad_length", "its length does not fit its entries"},
    {"bad_command", "it is neither a request nor a response"},
    {"bad_header", "its header is malformed"},
    {"wrong_version", "its RIP version is not the interface's"},
    {"bad_source_port", "it does not come from port 520"},
    {"source_off_link", "the sender is on no subnet of the interface"},
    {"own_source", "it comes from one of this router's addresses"},
    {"auth_wrong_type", "its type of authentication is not the interface's"},
    {"auth_unknown_key", "the interface has no key with its key id"},
    {"auth_failed", "the secret or the hash algorithm differs"},
    {"auth_replayed", "its sequence number is lower than the sender's last"},
    {"neighbor_limit", "rip.max_neighbors is reached"},
    {"neighbor_failed", "BFD finds the sender down"},
    {"request_limit", "too many requests are coming in"},
    {"request_while_passive", "a passive interface answers no requests"},
    {"bad_family", "its address family is not IP"},
    {"bad_metric", "its metric is not from 1 to 16"},
    {"bad_mask", "its mask has gaps, or leaves host bits"},
    {"bad_address", "no route can lead to such an address"},
    {"bad_reserved_field", "a field that version 1 reserves is not zero"},
    {"filtered", "the interface's filter denies it"},
    {"held_down", "the route is in hold-down"},
    {"route_limit", "rip.max_routes is reached"},
});
static_assert(event_texts.size() == static_cast<std::size_t>(Event::count));

template <typename Enum, typename Item, std::size_t Size>
Item pick(Enum value, const std::array<Item, Size>& items) {
  return items.at(static_cast<std::size_t>(value));
}

}  // namespace

std::string_view name(Event event) { return pick(event, event_texts).name; }
std::string_view explanation(Event event) { return pick(event, event_texts).explanation; }

std::string_view name(Origin origin) { return pick(origin, std::array{"rip", "network", "redistributed", "default"}); }
std::string_view name(RouteState state) { return pick(state, std::array{"valid", "hold-down", "garbage"}); }
std::string_view name(SplitHorizon mode) { return pick(mode, std::array{"poison", "simple", "none"}); }

}  // namespace hopd::rip
