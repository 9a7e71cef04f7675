#include "hopd/rip/status.hpp"

#include "rip/protocol.hpp"

namespace hopd::rip {
namespace {

struct EventText {
  std::string_view name;
  /// {name}, {title} and {port} are the protocol's.
  std::string_view explanation;
  std::optional<net::Family> only_in;
};

constexpr net::Family ipv4 = net::Family::ipv4;
constexpr net::Family ipv6 = net::Family::ipv6;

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
    {"wrong_version", "its {title} version is not the interface's"},
    {"bad_source_port", "it does not come from port {port}"},
    {"source_off_link", "the sender is on no subnet of the interface"},
    {"source_not_link_local", "the sender's address is not link-local", ipv6},
    {"source_not_in_map", "the interface's map lacks the sender's address"},
    {"bad_hop_limit", "it is a multicast update whose hop limit is not 255", ipv6},
    {"own_source", "it comes from one of this router's addresses"},
    {"auth_wrong_type", "its type of authentication is not the interface's", ipv4},
    {"auth_unknown_key", "the interface has no key with its key id", ipv4},
    {"auth_failed", "the secret or the hash algorithm differs", ipv4},
    {"auth_replayed", "its sequence number is lower than the sender's last", ipv4},
    {"neighbor_limit", "{name}.max_neighbors is reached"},
    {"neighbor_failed", "BFD finds the sender down"},
    {"request_limit", "too many requests are coming in"},
    {"request_while_passive", "a passive interface answers no requests"},
    {"bad_family", "its address family is not IP", ipv4},
    {"bad_metric", "its metric is not from 1 to 16"},
    {"bad_mask", "its mask or its prefix length is not valid"},
    {"bad_address", "no route can lead to such an address"},
    {"bad_reserved_field", "a field that version 1 reserves is not zero", ipv4},
    {"filtered", "the interface's filter denies it"},
    {"held_down", "the route is in hold-down"},
    {"route_limit", "{name}.max_routes is reached"},
});
static_assert(event_texts.size() == static_cast<std::size_t>(Event::count));

template <typename Enum, typename Item, std::size_t Size>
Item pick(Enum value, const std::array<Item, Size>& items) {
  return items.at(static_cast<std::size_t>(value));
}

}  // namespace

std::string_view name(Event event) { return pick(event, event_texts).name; }

std::string explanation(Event event, net::Family family) {
  return fmt::format(fmt::runtime(pick(event, event_texts).explanation),
                     fmt::arg("name", name(rib::rip_source(family))), fmt::arg("title", rip::title(family)),
                     fmt::arg("port", Protocol::of(family).port));
}

std::vector<net::NamedCount> list_counts(const Counters& counters, net::Family family) {
  std::vector<net::NamedCount> counts;
  for (std::size_t i = 0; i < event_texts.size(); ++i) {
    const EventText& text = event_texts[i];
    if (text.only_in.value_or(family) == family) counts.push_back({text.name, counters[static_cast<Event>(i)]});
  }
  return counts;
}

std::string_view name(Origin origin) { return pick(origin, std::array{"rip", "network", "redistributed", "default"}); }
std::string_view name(RouteState state) { return pick(state, std::array{"valid", "hold-down", "garbage"}); }
std::string_view name(SplitHorizon mode) { return pick(mode, std::array{"poison", "simple", "none"}); }

}  // namespace hopd::rip
