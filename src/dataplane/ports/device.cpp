#include "dataplane/ports/device.hpp"

#include <rte_dev.h>
#include <rte_ethdev.h>
#include <sys/socket.h>

#include <algorithm>
#include <filesystem>
#include <set>
#include <system_error>

namespace hopd::dataplane {
namespace {

void check(int outcome, const char* step) {
  if (outcome < 0) throw std::system_error(-outcome, std::generic_category(), step);
}

std::optional<std::uint16_t> find_device(const std::string& description) {
  std::uint16_t id = 0;
  const std::string name = description.substr(0, description.find(','));
  return rte_eth_dev_get_port_by_name(name.c_str(), &id) == 0 ? std::optional{id} : std::nullopt;
}

std::uint16_t probe(const std::string& description) {
  if (!find_device(description)) rte_dev_probe(description.c_str());
  if (const auto id = find_device(description)) return *id;
  throw std::runtime_error("no DPDK driver takes the device");
}

rte_eth_dev_info info_of(std::uint16_t id) {
  rte_eth_dev_info info{};
  check(rte_eth_dev_info_get(id, &info), "the driver does not describe the device");
  return info;
}

/// The process's AF_XDP sockets and tap queues. Their drivers do not tell which they are, but a worker can sleep only
/// on those.
std::set<int> queue_descriptors() {
  std::set<int> found;
  std::error_code closed_meanwhile;
  for (const auto& entry : std::filesystem::directory_iterator{"/proc/self/fd", closed_meanwhile}) {
    const int descriptor = std::stoi(entry.path().filename());
    int domain = 0;
    socklen_t size = sizeof domain;
    ::getsockopt(descriptor, SOL_SOCKET, SO_DOMAIN, &domain, &size);
    if (domain == AF_XDP || std::filesystem::read_symlink(entry, closed_meanwhile) == "/dev/net/tun") {
      found.insert(descriptor);
    }
  }
  return found;
}

int new_queue_descriptor(const std::set<int>& known) {
  for (const int descriptor : queue_descriptors()) {
    if (!known.contains(descriptor)) return descriptor;
  }
  return -1;
}

/// Some drivers state only their longest frame.
std::uint32_t largest_mtu(const rte_eth_dev_info& info) {
  return info.max_mtu != UINT16_MAX ? info.max_mtu : info.max_rx_pktlen - RTE_ETHER_HDR_LEN - RTE_ETHER_CRC_LEN;
}

rte_eth_conf negotiate(const rte_eth_dev_info& info, const DeviceSetup& setup) {
  rte_eth_conf conf{};
  conf.rxmode.mtu = setup.mtu.value_or(0);
  if (setup.kernel_queues) return conf;

  conf.rxmode.offloads = info.rx_offload_capa & RTE_ETH_RX_OFFLOAD_IPV4_CKSUM;
  if (setup.single_pool) conf.txmode.offloads = info.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
  // Also with one queue, as the hash then serves to split flows over paths.
  const std::uint64_t hashes = info.flow_type_rss_offloads & (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP);
  if (hashes != 0) {
    conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
    conf.rxmode.offloads |= info.rx_offload_capa & RTE_ETH_RX_OFFLOAD_RSS_HASH;
    conf.rx_adv_conf.rss_conf.rss_hf = hashes;
  }
  return conf;
}

}  // namespace

Device::Device(const std::string& description) : id_(probe(description)) {}

Device::~Device() {
  rte_eth_dev_info info{};
  const bool known = rte_eth_dev_info_get(id_, &info) == 0;
  rte_eth_dev_stop(id_);
  rte_eth_dev_close(id_);
  if (known) rte_dev_remove(info.device);
}

void Device::start(const DeviceSetup& setup, PortAccess& access) {
  const rte_eth_dev_info info = info_of(id_);
  if (setup.mtu > largest_mtu(info)) {
    throw std::runtime_error(fmt::format("its driver's MTU ends at {}: lower the interface's mtu", largest_mtu(info)));
  }
  const rte_eth_conf conf = negotiate(info, setup);
  const bool spreads = setup.kernel_queues || conf.rxmode.mq_mode == RTE_ETH_MQ_RX_RSS;
  const std::uint16_t rx_count = spreads ? std::min(setup.queues, info.max_rx_queues) : 1;
  const std::uint16_t tx_count = std::min(rx_count, info.max_tx_queues);
  check(rte_eth_dev_configure(id_, rx_count, tx_count, &conf), "the driver refuses its settings");
  if (setup.mtu > RTE_ETHER_MTU) {
    const int outcome = rte_eth_dev_set_mtu(id_, *setup.mtu);
    if (outcome != -ENOTSUP) check(outcome, "the driver refuses the MTU");
  }

  // The AF_XDP driver always gives the kernel 2,048 buffers, so its ring may as well hold them all.
  std::uint16_t rx_ring = setup.kernel_queues ? 2 * ring_size : ring_size;
  std::uint16_t tx_ring = ring_size;
  check(rte_eth_dev_adjust_nb_rx_tx_desc(id_, &rx_ring, &tx_ring), "the driver refuses the ring sizes");
  const auto node = static_cast<unsigned>(socket());
  for (std::uint16_t queue = 0; queue < rx_count; ++queue) {
    const std::set<int> known = setup.kernel_queues ? queue_descriptors() : std::set<int>{};
    check(rte_eth_rx_queue_setup(id_, queue, rx_ring, node, nullptr, setup.pool), "no receive queue");
    access.rx_queues.push_back({id_, queue, setup.kernel_queues ? new_queue_descriptor(known) : -1});
  }
  for (std::uint16_t queue = 0; queue < tx_count; ++queue) {
    check(rte_eth_tx_queue_setup(id_, queue, tx_ring, node, nullptr), "no transmit queue");
    access.tx_queues.push_back({id_, queue});
  }
  check(rte_eth_dev_start(id_), "the device does not start");

  // Workers filter by address themselves, so it does no harm to let more through.
  if (!setup.kernel_queues && rte_eth_allmulticast_enable(id_) != 0) rte_eth_promiscuous_enable(id_);
}

int Device::socket() const { return rte_eth_dev_socket_id(id_); }

std::string Device::driver() const {
  const std::scoped_lock lock{asking_};
  return info_of(id_).driver_name;
}

link::PortState Device::state() const {
  const std::scoped_lock lock{asking_};
  link::PortState state;
  rte_ether_addr mac{};
  rte_eth_macaddr_get(id_, &mac);
  std::ranges::copy(mac.addr_bytes, state.mac.bytes.begin());
  rte_eth_dev_get_mtu(id_, &state.mtu);
  rte_eth_link link{};
  state.carrier = rte_eth_link_get_nowait(id_, &link) == 0 && link.link_status == RTE_ETH_LINK_UP;
  if (link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN) state.speed = link.link_speed * std::uint64_t{1'000'000};
  return state;
}

void Device::count_into(PortStatus& status) const {
  const std::scoped_lock lock{asking_};
  rte_eth_stats stats{};
  if (rte_eth_stats_get(id_, &stats) != 0) return;
  status.rx_missed += stats.imissed;
  status.rx_errors += stats.ierrors;
  status.rx_no_buffer += stats.rx_nombuf;
  status.tx_errors += stats.oerrors;
}

}  // namespace hopd::dataplane
