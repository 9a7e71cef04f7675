#include "dataplane/worker/linux_exchange.hpp"

#include <rte_cycles.h>
#include <sys/epoll.h>
#include <sys/uio.h>

#include "dataplane/pipeline/ethernet.hpp"
#include "hopd/forward/flow_hash.hpp"
#include "hopd/forward/tunnel.hpp"

namespace hopd::dataplane {
namespace {

constexpr unsigned polls_per_second = 20'000;
// However much Linux sends, the ports get their turn.
constexpr std::size_t mirrors_per_poll = 4;
constexpr std::size_t frames_per_mirror = 32;

/// ARP, LLDP, and what is marked as network control, as BGP, VRRP and BFD are (RFC 4594 3.2).
bool is_network_control(net::Bytes frame) {
  constexpr std::uint8_t lowest_tos = 0xc0;
  const std::uint16_t type = net::load_u16(frame, ether_type_at);
  if (frame.size() < untagged_header + net::ipv4::min_header) return true;
  if (type == net::ether_type::ipv4) return frame[untagged_header + 1] >= lowest_tos;
  return type != net::ether_type::ipv6 || (net::load_u16(frame, untagged_header) >> 4 & 0xff) >= lowest_tos;
}

/// The frame lies in the scratch space, which holds whatever a wrong length field leads to.
std::uint32_t flow_of_linux(net::Bytes frame, std::uint32_t seed) {
  const std::uint16_t type = net::load_u16(frame, ether_type_at);
  const bool is_ip = type == net::ether_type::ipv4 || type == net::ether_type::ipv6;
  return is_ip ? forward::flow_hash(frame.data() + untagged_header, seed, std::nullopt) : 0;
}

/// Takes the outer packets for one of Linux's frames.
class OuterSink final : public forward::Sink {
 public:
  OuterSink(WorkerSet& worker_set, std::size_t worker, Transmitter& transmitter, bool urgent)
      : worker_set_(worker_set), context_(worker_set[worker]), transmitter_(transmitter), urgent_(urgent) {}

  net::TimePoint now() override { return std::chrono::steady_clock::now(); }

  void transmit(const fib::Adjacency& adjacency, net::Bytes ip_header, net::Bytes payload) override {
    const std::initializer_list<net::Bytes> parts{adjacency.header(net::IpPacket::family_of(ip_header)), ip_header,
                                                  payload};
    if ((urgent_ && transmitter_.add_urgent_copy(adjacency.port, parts)) ||
        transmitter_.add_copy(adjacency.port, parts)) {
      encapsulated(adjacency.interface, adjacency.header_length + ip_header.size() + payload.size());
    } else {
      context_.counters.drop(forward::DropReason::no_buffer);
    }
  }

  void punt(const forward::Punt& punt, net::Bytes packet) override {
    if (const auto refusal = context_.punts.offer(punt, packet, now())) return context_.counters.drop(*refusal);
    context_.counters.punts[static_cast<std::size_t>(punt.punt_class)].add();
    worker_set_.control_doorbell().ring();
  }

  void encapsulated(net::InterfaceId out, std::size_t length) override {
    context_.counters.sent[index(out)].add(1, length);
  }

 private:
  WorkerSet& worker_set_;
  WorkerContext& context_;
  Transmitter& transmitter_;
  bool urgent_;
};

}  // namespace

LinuxExchange::LinuxExchange(const fib::Fib& fib, WorkerSet& worker_set, std::size_t worker, Transmitter& transmitter)
    : poll_interval_(rte_get_tsc_hz() / polls_per_second),
      fib_(fib),
      worker_set_(worker_set),
      worker_(worker),
      workers_(worker_set.size()),
      counters_(worker_set[worker].counters),
      transmitter_(transmitter),
      readable_(::epoll_create1(EPOLL_CLOEXEC)) {
  if (!readable_) throw std::system_error(errno, std::generic_category(), "epoll_create1");
}

void LinuxExchange::apply(const WorkerConfig& config) {
  if (config.mirrors == taps_) return;
  for (const link::MirrorTap& tap : taps_) ::epoll_ctl(readable_.get(), EPOLL_CTL_DEL, tap.file->get(), nullptr);
  taps_ = config.mirrors;
  files_.clear();
  reads_any_ = false;
  for (const link::MirrorTap& tap : taps_) {
    files_.resize(std::max(files_.size(), index(tap.interface) + 1), -1);
    files_[index(tap.interface)] = tap.file->get();
    policer_.add_interface(tap.interface);
    if (queue_owner(tap.port, 0, workers_) != worker_) continue;
    epoll_event event{EPOLLIN, {.u64 = index(tap.interface)}};
    reads_any_ |= ::epoll_ctl(readable_.get(), EPOLL_CTL_ADD, tap.file->get(), &event) == 0;
  }
  next_poll_ = reads_any_ ? 0 : UINT64_MAX;
}

std::optional<forward::DropReason> LinuxExchange::to_linux(net::InterfaceId in, net::Bytes frame) {
  if (index(in) >= files_.size() || files_[index(in)] < 0) return forward::DropReason::kernel_refused;
  MirrorCounters& counters = counters_.mirrors[index(in)];
  const net::TimePoint began = std::chrono::steady_clock::now();
  if (!policer_.admits(in, frame, began)) {
    counters.limited.add();
    return forward::DropReason::kernel_rate_limit;
  }

  const auto part = [](net::Bytes bytes) { return iovec{const_cast<std::uint8_t*>(bytes.data()), bytes.size()}; };
  const std::array parts{part(frame.first(ether_type_at)), part(frame.subspan(read_link_header(frame).length - 2))};
  const bool taken = ::writev(files_[index(in)], parts.data(), parts.size()) > 0;
  policer_.charge(began, std::chrono::steady_clock::now());
  if (!taken) return forward::DropReason::kernel_refused;
  counters.to_linux.add();
  // Its answer may be there already.
  if (reads_any_) next_poll_ = 0;
  return std::nullopt;
}

bool LinuxExchange::poll(std::uint64_t now) {
  std::array<epoll_event, mirrors_per_poll> events;
  const int ready = ::epoll_wait(readable_.get(), events.data(), events.size(), 0);
  next_poll_ = ready > 0 ? now : now + poll_interval_;
  if (ready <= 0) return false;
  for (const epoll_event& event : std::span{events}.first(ready)) drain(static_cast<net::InterfaceId>(event.data.u64));
  transmitter_.flush();
  return true;
}

void LinuxExchange::drain(net::InterfaceId out) {
  const int file = files_[index(out)];
  for (std::size_t i = 0; i < frames_per_mirror; ++i) {
    const ssize_t length = ::read(file, scratch_.data(), scratch_.size());
    // The file of a deleted interface is ready for ever.
    if (length < 0 && errno == EBADFD) ::epoll_ctl(readable_.get(), EPOLL_CTL_DEL, file, nullptr);
    if (length < 0) return;
    counters_.mirrors[index(out)].from_linux.add();
    send(out, net::Bytes{scratch_}.first(length));
  }
}

void LinuxExchange::send(net::InterfaceId out, net::Bytes frame) {
  const fib::InterfaceView& view = fib_.interfaces();
  if (index(out) >= view.interfaces.size() || !view[out].usable || !view[out].mirror) {
    return counters_.drop(forward::DropReason::interface_down);
  }
  const fib::InterfaceEntry& interface = view[out];
  if (frame.size() < untagged_header) return counters_.drop(forward::DropReason::truncated_frame);
  if (frame.size() > untagged_header + interface.mtu) return counters_.drop(forward::DropReason::packet_too_big);
  if (interface.tunnel) return send_through_tunnel(out, frame);

  net::PortId port = interface.port;
  if (fib::is_bond(port)) {
    const fib::BondEntry* bond = view.bond(port);
    if (bond == nullptr) return counters_.drop(forward::DropReason::interface_down);
    port = bond->member_for(flow_of_linux(frame, fib_.hash_seed()));
  }

  const net::MacAddress to = net::WireReader{frame}.mac();
  const std::vector<fib::MirrorEntry::Station>& stations = interface.mirror->stations;
  if (to.is_multicast() && !stations.empty()) {
    for (const auto& station : stations) send_tagged(out, port, station, frame);
    return;
  }
  const auto station = std::ranges::find(stations, to, &fib::MirrorEntry::Station::mac);
  send_tagged(out, port, {to, station != stations.end() ? station->vlan : interface.mirror->vlan}, frame);
}

void LinuxExchange::send_through_tunnel(net::InterfaceId out, net::Bytes frame) {
  const auto endpoints = fib_.tunnels().on(out);
  const net::MacAddress to = net::WireReader{frame}.mac();
  OuterSink sink{worker_set_, worker_, transmitter_, is_network_control(frame)};
  bool mapped = false;
  for (const fib::Endpoint* endpoint : endpoints) {
    if (!to.is_multicast() && !endpoint->takes(to)) continue;
    mapped = true;
    if (const auto refusal = forward::send_own_frame(fib_, *endpoint, frame, sink)) counters_.drop(*refusal);
  }
  if (!mapped) counters_.drop(forward::DropReason::endpoint_unreachable);
}

void LinuxExchange::send_tagged(net::InterfaceId out, net::PortId port, const fib::MirrorEntry::Station& to,
                                net::Bytes frame) {
  std::array<std::uint8_t, tagged_header - untagged_header> room;
  net::store_u32(room, 0, std::uint32_t{net::ether_type::vlan} << 16 | to.vlan);
  const net::Bytes tag = to.vlan != 0 ? net::Bytes{room} : net::Bytes{};
  const net::Bytes sender = frame.first(ether_type_at).subspan(sizeof to.mac);
  const std::initializer_list<net::Bytes> parts{to.mac.bytes, sender, tag, frame.subspan(ether_type_at)};
  if ((is_network_control(frame) && transmitter_.add_urgent_copy(port, parts)) || transmitter_.add_copy(port, parts)) {
    counters_.sent[index(out)].add(1, frame.size() + tag.size());
  } else {
    counters_.drop(forward::DropReason::no_buffer);
  }
}

}  // namespace hopd::dataplane
