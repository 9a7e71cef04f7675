#pragma once

#include <algorithm>
#include <bitset>
#include <deque>
#include <functional>
#include <map>
#include <set>

#include "dataplane/pipeline/ethernet.hpp"
#include "dataplane/pipeline/stages.hpp"

// A worker's pipeline on frames in plain memory, without DPDK's runtime. Link hopd_dataplane and PkgConfig::DPDK.

namespace hopd::test {

struct Arrival {
  net::Buffer frame;
  /// What the NIC says of it.
  bool checksum_good = false;
  std::optional<std::uint32_t> hash;
  bool outer_checksum_bad = false;
  /// The driver has put more of the frame into a second buffer.
  bool chained = false;
};

/// Frames as a driver gives them to a worker.
class ReceivedBuffers {
 public:
  explicit ReceivedBuffers(std::span<const Arrival> arrivals) {
    for (const Arrival& arrival : arrivals) {
      auto& [buffer, memory] = packets_.emplace_back();
      memory.resize(RTE_PKTMBUF_HEADROOM + std::max(arrival.frame.size(), least_room), 0x45);
      std::ranges::copy(arrival.frame, memory.begin() + RTE_PKTMBUF_HEADROOM);
      buffer.buf_addr = memory.data();
      buffer.data_off = RTE_PKTMBUF_HEADROOM;
      buffer.pkt_len = buffer.data_len = static_cast<std::uint16_t>(arrival.frame.size());
      buffer.nb_segs = arrival.chained ? 2 : 1;
      buffer.ol_flags =
          (arrival.checksum_good ? RTE_MBUF_F_RX_IP_CKSUM_GOOD : 0) | (arrival.hash ? RTE_MBUF_F_RX_RSS_HASH : 0);
      if (arrival.outer_checksum_bad) buffer.ol_flags |= RTE_MBUF_F_RX_OUTER_IP_CKSUM_BAD;
      buffer.hash.rss = arrival.hash.value_or(0);
      buffers_.push_back(&buffer);
    }
  }

  std::span<rte_mbuf* const> buffers() const { return buffers_; }

 private:
  /// What the stages may read of a shorter frame's buffer.
  static constexpr std::size_t least_room = 160;

  struct Packet {
    rte_mbuf buffer{};
    net::Buffer memory;
  };

  std::deque<Packet> packets_;
  std::vector<rte_mbuf*> buffers_;
};

/// All that can be seen of what became of some frames.
struct BurstOutcome {
  /// Packets and bytes, of the interfaces that had any.
  using Traffic = std::map<std::size_t, std::pair<std::uint64_t, std::uint64_t>>;

  /// In the order of sending.
  std::map<net::PortId, std::vector<net::Buffer>> frames;
  std::vector<std::pair<forward::PuntClass, net::Buffer>> punts;
  /// The source, destination and drop reason of each packet that a trace shows.
  std::vector<std::tuple<net::IpAddress, net::IpAddress, forward::DropReason>> traced;
  /// The frames whose buffer was either sent or freed, and only once.
  dataplane::FrameSet released;
  std::map<forward::DropReason, std::uint64_t> drops;
  std::uint64_t forwarded = 0;
  Traffic received;
  Traffic sent;
  std::vector<net::Buffer> to_linux;

  bool operator==(const BurstOutcome&) const = default;
};

class BurstRig final : private dataplane::PipelineOutput {
 public:
  explicit BurstRig(const fib::Fib& fib) : fib_(fib) {}

  /// As a worker does it. There are from 1 to `Burst::capacity` arrivals.
  BurstOutcome run(net::PortId port, std::span<const Arrival> arrivals, dataplane::Simd simd) {
    return run_with(port, arrivals, simd, [&](dataplane::Pipeline& pipeline) {
      pipeline.begin(burst_, port);
      while (burst_.size < arrivals.size())
        pipeline.add(burst_, std::min<std::size_t>(32, arrivals.size() - burst_.size));
      if (while_receiving) while_receiving();
      pipeline.run(burst_);
    });
  }

  /// Through the rare path alone.
  BurstOutcome run_rare_path(net::PortId port, std::span<const Arrival> arrivals) {
    return run_with(port, arrivals, dataplane::Simd::scalar, [&](dataplane::Pipeline& pipeline) {
      burst_.dropped = burst_.decapsulated = burst_.encapsulated = {};
      burst_.counted_by_filter = {};
      for (std::size_t i = 0; i < arrivals.size(); ++i) {
        const dataplane::LinkHeader link = dataplane::read_link_header(arrivals[i].frame);
        const net::InterfaceId in = link.length == 0 ? net::no_interface : fib_.interfaces().find(port, link.vlan);
        if (in != net::no_interface) pipeline.counters.received[index(in)].add(1, arrivals[i].frame.size());
        burst_.in[i] = in;
        dataplane::stage::take_rare_path(pipeline, burst_, i);
      }
    });
  }

  /// Of the last `run`.
  std::size_t frames_on_rare_path() const { return burst_.rare.size(); }

  std::vector<dataplane::TraceFilter> traces;
  net::TimePoint time;
  /// What the control thread does between the start of a burst and its stages.
  std::function<void()> while_receiving;
  /// The interfaces whose calls for ICMP messages the rate limit turns away. IPv6 goes by the next bit, so that
  /// the families can differ.
  std::bitset<net::max_interfaces> beyond_icmp_rate;

 private:
  template <typename Run>
  BurstOutcome run_with(net::PortId port, std::span<const Arrival> arrivals, dataplane::Simd simd, Run run) {
    const ReceivedBuffers received{arrivals};
    std::ranges::copy(received.buffers(), burst_.buffers.begin());
    burst_.size = arrivals.size();
    burst_.port = port;
    const auto counters = std::make_unique<dataplane::Counters>();
    dataplane::Pipeline pipeline{fib_, *counters, *batches_, *this, simd, traces};
    run(pipeline);
    collect_frames();
    collect_counts(*counters);
    outcome_.released = dataplane::FrameSet::first(arrivals.size()).those_that([&](std::size_t i) {
      return sent_buffers_.count(received.buffers()[i]) + burst_.dropped.contains(i) == 1;
    });
    sent_buffers_.clear();
    return std::exchange(outcome_, {});
  }

  void collect_frames() {
    for (std::size_t port = 0; port < batches_->size(); ++port) {
      for (const rte_mbuf* buffer : (*batches_)[port].take()) {
        sent_buffers_.insert(buffer);
        const net::Bytes frame = dataplane::frame_of(*buffer).first(buffer->pkt_len);
        outcome_.frames[static_cast<net::PortId>(port)].emplace_back(frame.begin(), frame.end());
      }
    }
  }

  void collect_counts(const dataplane::Counters& counters) {
    outcome_.forwarded = counters.forwarded.read();
    for (std::size_t i = 0; i < counters.drops.size(); ++i) {
      if (const auto count = counters.drops[i].read()) outcome_.drops[static_cast<forward::DropReason>(i)] = count;
    }
    for (std::size_t i = 0; i < fib_.interfaces().interfaces.size(); ++i) {
      const auto collect = [i](BurstOutcome::Traffic& traffic, const dataplane::FrameCounter& count) {
        if (count.packets.read() + count.bytes.read() != 0) traffic[i] = {count.packets.read(), count.bytes.read()};
      };
      collect(outcome_.received, counters.received[i]);
      collect(outcome_.sent, counters.sent[i]);
    }
  }

  bool transmit_copy(net::PortId port, std::initializer_list<net::Bytes> parts) override {
    collect_frames();
    net::WireWriter writer{outcome_.frames[port].emplace_back()};
    for (const net::Bytes part : parts) writer.bytes(part);
    return true;
  }

  std::optional<forward::DropReason> punt(const forward::Punt& punt, net::Bytes packet) override {
    if (punt.punt_class == forward::PuntClass::icmp && !may_request_icmp(punt.in, net::IpPacket::family_of(packet))) {
      return forward::DropReason::control_rate_limit;
    }
    outcome_.punts.emplace_back(punt.punt_class, net::Buffer{packet.begin(), packet.end()});
    return std::nullopt;
  }

  bool may_request_icmp(net::InterfaceId in, net::Family family) override {
    return !beyond_icmp_rate[index(in) ^ static_cast<std::size_t>(family)];
  }

  std::optional<forward::DropReason> to_linux(net::InterfaceId, net::Bytes frame) override {
    outcome_.to_linux.emplace_back(frame.begin(), frame.end());
    return std::nullopt;
  }
  net::TimePoint now() override { return time; }

  void trace(const dataplane::TracedPacket& packet, bool ip) override {
    for (const dataplane::TraceFilter& filter : traces) {
      if (filter.matches(packet, ip))
        outcome_.traced.emplace_back(packet.source, packet.destination, packet.verdict.reason);
    }
  }

  dataplane::Burst burst_{};
  const fib::Fib& fib_;
  std::unique_ptr<dataplane::TxBatches> batches_ = std::make_unique<dataplane::TxBatches>();
  BurstOutcome outcome_;
  std::multiset<const rte_mbuf*> sent_buffers_;
};

}  // namespace hopd::test
