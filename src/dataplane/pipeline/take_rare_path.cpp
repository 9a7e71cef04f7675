#include "dataplane/pipeline/ethernet.hpp"
#include "dataplane/pipeline/stages.hpp"
#include "hopd/forward/tunnel.hpp"
#include "hopd/net/ip_packet.hpp"

namespace hopd::dataplane::stage {
namespace {

using forward::DropReason;
using Action = forward::Verdict::Action;

void describe_ipv4(net::Bytes header, TracedPacket& packet) {
  packet.tos = header[1];
  packet.ttl = header[net::ipv4::ttl_at];
  packet.protocol = header[net::ipv4::ttl_at + 1];
  packet.source = net::Ipv4Address{net::load_u32(header, net::ipv4::source_at)};
  packet.destination = net::Ipv4Address{net::load_u32(header, net::ipv4::destination_at)};
}

void describe_ipv6(const net::Ipv6Packet& header, TracedPacket& packet) {
  packet.tos = header.traffic_class();
  packet.ttl = header.hop_limit();
  packet.protocol = header.upper_layer().type();
  packet.source = header.source();
  packet.destination = header.destination();
}

/// It trusts no field, as the packets worth tracing are often the malformed ones.
TracedPacket describe_arrival(net::PortId port, net::Bytes frame) {
  const LinkHeader link = read_link_header(frame);
  TracedPacket packet{
      .port = port, .frame_length = static_cast<std::uint16_t>(frame.size()), .ether_type = link.ether_type};
  const net::Bytes header = frame.subspan(link.length);
  if (link.ether_type == net::ether_type::ipv4 && header.size() >= net::ipv4::min_header) describe_ipv4(header, packet);
  if (link.ether_type == net::ether_type::ipv6 && header.size() >= net::ipv6::header_length) {
    describe_ipv6(net::Ipv6Packet{header}, packet);
  }
  return packet;
}

/// Carries out what the rules decide for one frame.
class FrameSink final : public forward::Sink {
 public:
  /// `traced` is null unless a trace runs.
  FrameSink(Pipeline& pipeline, rte_mbuf& buffer, TracedPacket* traced)
      : pipeline_(pipeline), buffer_(buffer), traced_(traced) {}

  net::TimePoint now() override { return pipeline_.output.now(); }

  void transmit(const fib::Adjacency& adjacency, net::Bytes ip_header, net::Bytes payload) override {
    const net::Bytes link_header = adjacency.header(net::IpPacket::family_of(ip_header));
    if (pipeline_.output.transmit_copy(adjacency.port, {link_header, ip_header, payload})) {
      count_sent(adjacency, ip_header.size() + payload.size());
    } else {
      loss = DropReason::no_buffer;
    }
  }

  void transmit_in_place(const fib::Adjacency& adjacency, net::MutableBytes packet) override {
    const std::size_t link_length = adjacency.header_length;
    std::ranges::copy_backward(adjacency.header(net::IpPacket::family_of(packet)), packet.data());
    reframe(buffer_, packet.data() - link_length, static_cast<std::uint16_t>(link_length + packet.size()));
    pipeline_.batches[index(adjacency.port)].add(&buffer_);
    count_sent(adjacency, packet.size());
    buffer_sent = true;
  }

  void punt(const forward::Punt& punt, net::Bytes packet) override {
    const auto refusal = pipeline_.output.punt(punt, packet);
    if (!refusal) {
      pipeline_.counters.punts[static_cast<std::size_t>(punt.punt_class)].add();
    } else if (punt.punt_class == forward::PuntClass::icmp) {
      // Only a copy asks for an ICMP message; the packet itself has its own fate.
      pipeline_.counters.drop(*refusal);
    } else if (punt.punt_class != forward::PuntClass::filter_log) {
      loss = refusal;
    }
  }

  void to_linux(net::InterfaceId in, net::Bytes frame, bool copy) override {
    const auto refusal = pipeline_.output.to_linux(in, frame);
    if (!copy) {
      loss = refusal;
    } else if (refusal) {
      pipeline_.counters.drop(*refusal);
    }
  }

  void decapsulated(net::InterfaceId tunnel, net::Bytes frame) override {
    pipeline_.counters.received[index(tunnel)].add(1, frame.size());
    if (traced_ != nullptr) *traced_ = describe_arrival(traced_->port, frame);
  }

  void encapsulated(net::InterfaceId tunnel, std::size_t length) override {
    pipeline_.counters.sent[index(tunnel)].add(1, length);
  }

  /// Why the frame was lost after the rules had let it pass.
  std::optional<DropReason> loss;
  bool buffer_sent = false;

 private:
  void count_sent(const fib::Adjacency& adjacency, std::size_t packet_length) {
    pipeline_.counters.sent[index(adjacency.interface)].add(1, adjacency.header_length + packet_length);
  }

  Pipeline& pipeline_;
  rte_mbuf& buffer_;
  TracedPacket* traced_;
};

/// They go on from where the stages have left the frame.
forward::Verdict resume_rules(const Pipeline& pipeline, const Burst& burst, std::size_t i, forward::Sink& sink) {
  const rte_mbuf& buffer = *burst.buffers[i];
  if (buffer.nb_segs != 1) return {.reason = DropReason::chained_frame, .in = burst.in[i]};
  const auto& counted = burst.counted_by_filter;
  forward::Frame frame{burst.port,
                       frame_of(buffer),
                       nic_hash(buffer),
                       pipeline.worker,
                       {counted.in.contains(i), counted.out.contains(i)}};
  if (burst.encapsulated.contains(i)) {
    frame.bytes = frame.bytes.last(burst.lengths[i]);
    frame.nic_hash = burst.flows[i];
    return forward::process_outer(pipeline.fib, burst.in[i], frame, *burst.adjacencies[i], sink);
  }
  if (burst.decapsulated.contains(i)) {
    frame.tunnel = burst.in[i];
    frame.tunnel_depth = 1;
  }
  return forward::process(pipeline.fib, frame, sink);
}

forward::Verdict apply_rules(Pipeline& pipeline, Burst& burst, std::size_t i, TracedPacket* traced) {
  FrameSink sink{pipeline, *burst.buffers[i], traced};
  forward::Verdict verdict = resume_rules(pipeline, burst, i, sink);
  if (sink.loss) {
    verdict.action = Action::drop;
    verdict.reason = *sink.loss;
  }
  if (verdict.action == Action::drop) pipeline.counters.drop(verdict.reason);
  if (verdict.action == Action::forward) pipeline.counters.forwarded.add();
  if (!sink.buffer_sent) burst.dropped.insert(i);
  return verdict;
}

}  // namespace

// Not inlined, or each version of `enqueue` would have a copy.
[[gnu::noinline]] void take_rare_path(Pipeline& pipeline, Burst& burst, std::size_t i) noexcept {
  if (pipeline.traces.empty() || burst.encapsulated.contains(i)) {
    apply_rules(pipeline, burst, i, nullptr);
    return;
  }
  TracedPacket packet = describe_arrival(burst.port, frame_of(*burst.buffers[i]));
  const forward::Verdict verdict = apply_rules(pipeline, burst, i, &packet);
  packet.verdict = verdict;
  pipeline.output.trace(packet,
                        packet.ether_type == net::ether_type::ipv4 || packet.ether_type == net::ether_type::ipv6);
}

}  // namespace hopd::dataplane::stage
