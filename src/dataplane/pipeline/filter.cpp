#include "hopd/filter/filter.hpp"

#include <boost/container/static_vector.hpp>

#include "dataplane/pipeline/stages.hpp"

namespace hopd::dataplane::stage {
namespace {

using filter::Direction;
using forward::DropReason;

static_assert(Burst::capacity <= filter::Classifier::max_packets);

/// Packets whose transport header follows the fixed one, as the classifier reads them.
template <net::Family Family>
class PlainPackets {
 public:
  explicit PlainPackets(std::uint8_t* const* headers) : headers_(headers) {}

  const std::uint8_t* source(std::size_t n) const {
    return headers_[n] + (ipv4 ? net::ipv4::source_at : net::ipv6::source_at);
  }
  const std::uint8_t* destination(std::size_t n) const {
    return headers_[n] + (ipv4 ? net::ipv4::destination_at : net::ipv6::destination_at);
  }
  std::uint16_t source_port(std::size_t n) const { return number_at(n, transport_at); }
  std::uint16_t destination_port(std::size_t n) const { return number_at(n, transport_at + 2); }
  std::uint8_t dscp(std::size_t n) const { return number_at(n, 0) >> (ipv4 ? 2 : 6) & 0x3f; }
  std::uint32_t kind(std::size_t n) const {
    const std::uint8_t protocol = headers_[n][ipv4 ? net::ipv4::ttl_at + 1 : net::ipv6::next_header_at];
    const std::size_t detail_at = transport_at + (protocol == net::ip_protocol::tcp) * filter::tcp::flags_at;
    const std::uint16_t fragment = ipv4 ? number_at(n, net::ipv4::fragment_at) : 0;
    const bool later = (fragment & net::ipv4::offset_mask) != 0;
    const bool any = (fragment & (net::ipv4::offset_mask | net::ipv4::more_fragments)) != 0;
    return filter::kind_of(static_cast<filter::Piece>(any + later), protocol, headers_[n][detail_at]);
  }

 private:
  static constexpr bool ipv4 = Family == net::Family::ipv4;
  static constexpr std::size_t transport_at = ipv4 ? net::ipv4::min_header : net::ipv6::header_length;

  std::uint16_t number_at(std::size_t n, std::size_t at) const {
    return be16toh(load_word<std::uint16_t>(headers_[n] + at));
  }

  std::uint8_t* const* headers_;
};

/// Those that `filter::read_key` must look at: they may be too short, overlap, have extension headers, or be neighbour
/// discovery.
FrameSet not_plain(const Burst& burst, FrameSet frames) {
  const auto too_short = [&](std::size_t i, std::uint16_t ip_header, bool tcp) {
    const std::uint16_t length = burst.lengths[i];
    return (length < ip_header + filter::min_transport_header) | (tcp & (length < ip_header + filter::tcp::min_header));
  };
  return frames_where(
      burst, frames,
      [&](std::size_t i) {
        const bool tcp = burst.protocol(i) == net::ip_protocol::tcp;
        return too_short(i, net::ipv4::min_header, tcp) | (tcp & ((burst.word(1, i) & net::ipv4::offset_mask) == 1));
      },
      [&](std::size_t i) {
        const auto next_header = burst.next_header(i);
        return too_short(i, net::ipv6::header_length, next_header == net::ip_protocol::tcp) |
               net::ipv6::is_extension(next_header) |
               ((next_header == net::ip_protocol::icmpv6) & (burst.hop_limit(i) == net::icmpv6::discovery_hop_limit));
      });
}

/// False, with nothing written, when the default decides for all.
template <net::Family Family>
bool find_rules(const filter::Classifier& classifier, const Burst& burst, FrameSet frames,
                Burst::Column<std::uint16_t>& rules) {
  // Other rows can be read too, and a few of them cost less than leaving them out.
  const std::size_t extent = frames.extent();
  if (frames.size() * 4 >= extent * 3 && (Family == net::Family::ipv4 || frames.size() == extent)) {
    return classifier.first_matches(Family, PlainPackets<Family>{burst.ip_headers.data()}, extent, rules.data());
  }
  Burst::Column<std::uint8_t*> headers;
  Burst::Column<std::uint16_t> found;
  std::size_t count = 0;
  frames.for_each([&](std::size_t i) { headers[count++] = burst.ip_headers[i]; });
  if (!classifier.first_matches(Family, PlainPackets<Family>{headers.data()}, count, found.data())) return false;
  const std::uint16_t* next = found.data();
  frames.for_each([&](std::size_t i) { rules[i] = *next++; });
  return true;
}

/// What may end in a line of the log or of a trace, or in an ICMP message, is the rare path's to count.
void divert_for_messages(Pipeline& pipeline, Burst& burst, FrameSet frames, const filter::RuleState& rule) {
  if (rule.log_rate && rule.log_rate->has_token(pipeline.output.now())) burst.divert(frames);
  if (rule.action != filter::Action::accept || rule.rate) burst.divert(frames & burst.traced_if_dropped);
  if (rule.action == filter::Action::reject && (!rule.rate || rule.rate->has_token(pipeline.output.now()))) {
    beyond_icmp_rate(pipeline, burst, frames & burst.pending);
  }
}

void carry_out(Pipeline& pipeline, Burst& burst, FrameSet frames, filter::RuleState& rule, Direction direction) {
  divert_for_messages(pipeline, burst, frames, rule);
  frames = frames & burst.pending;
  const std::size_t count = frames.size();
  if (count == 0) return;
  const std::uint32_t bytes = count == 1 ? burst.lengths[frames.front()] : sum(burst.lengths, frames);
  const std::size_t admitted = rule.admit(pipeline.worker, count, bytes, [&] { return pipeline.output.now(); });
  if (admitted != count) {
    FrameSet excess = frames;
    for (std::size_t n = 0; n < admitted; ++n) excess -= FrameSet::first(excess.front() + 1);
    drop(pipeline, burst, excess, DropReason::filter_rate);
  }
  if (rule.action == filter::Action::accept) {
    burst.counted_by_filter[direction] |= frames;
  } else if (rule.action == filter::Action::drop) {
    drop(pipeline, burst, frames, DropReason::filter_drop);
  } else {
    pipeline.counters.drop(DropReason::control_rate_limit, drop(pipeline, burst, frames, DropReason::filter_reject));
  }
}

void apply_filter(Pipeline& pipeline, Burst& burst, FrameSet all, const filter::Filter& filter, Direction direction) {
  burst.divert(not_plain(burst, all));
  const filter::Classifier& classifier = filter.compiled->classifier;
  Burst::Column<std::uint16_t> rules{};
  for (const net::Family family : net::families) {
    const bool ipv4 = family == net::Family::ipv4;
    FrameSet rest = burst.pending & (ipv4 ? all - burst.ipv6 : all & burst.ipv6);
    if (rest.empty()) continue;
    const bool some_match = ipv4 ? find_rules<net::Family::ipv4>(classifier, burst, rest, rules)
                                 : find_rules<net::Family::ipv6>(classifier, burst, rest, rules);
    // One rule at a time, until several in a row have had too few frames to be worth a pass.
    for (unsigned thin_passes = 0; !rest.empty();) {
      const std::size_t rule = some_match ? rules[rest.front()] : filter.states.size() - 1;
      FrameSet frames = rest;
      if (some_match && thin_passes < 8) {
        frames = frames_where(rest, [&, wanted = rules[rest.front()]](std::size_t i) { return rules[i] == wanted; });
        thin_passes = too_few_for_a_pass(frames, rest) ? thin_passes + 1 : 0;
      } else if (some_match) {
        frames = rest & FrameSet::first(rest.front() + 1);
      }
      rest -= frames;
      carry_out(pipeline, burst, frames, *filter.states[rule], direction);
    }
  }
}

/// Interfaces that follow each other with one filter, as a port's VLANs often do, share its passes.
template <Direction Way>
void apply_filters(Pipeline& pipeline, Burst& burst) {
  const fib::InterfaceView& view = *pipeline.view;
  boost::container::static_vector<std::pair<const filter::Filter*, FrameSet>, Burst::capacity> groups;
  for_each_group_among(view.filtered[Way], burst.pending, Way == Direction::in ? burst.in : burst.out,
                       [&](net::InterfaceId id, FrameSet frames) {
                         const filter::Filter* filter = view[id].filters[Way].get();
                         if (groups.empty() || groups.back().first != filter) groups.emplace_back(filter, FrameSet{});
                         groups.back().second |= frames;
                       });
  for (const auto& [filter, frames] : groups) apply_filter(pipeline, burst, frames, *filter, Way);
}

}  // namespace

const Stage filter_in = Stage::of<apply_filters<Direction::in>>();
const Stage filter_out = Stage::of<apply_filters<Direction::out>>();

}  // namespace hopd::dataplane::stage
