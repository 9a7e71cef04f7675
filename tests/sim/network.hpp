#pragma once

#include <deque>
#include <functional>
#include <memory>

#include "hopd/forward/drop_reason.hpp"
#include "hopd/sim/machine.hpp"
#include "support/recording_logger.hpp"

/// Networks for tests: the module `sim`, with generated topologies and addresses.
///
///     sim::Network network{seed};
///     auto& a = network.add_router("a");
///     auto& b = network.add_router("b");
///     auto& wire = network.connect(a, b);
///     a.settings.rip.ipv4.interfaces[wire.end(a).interface] = {};
///     ...
///     network.start();
///     ASSERT_TRUE(network.run_until([&] { return network.walk(a, b.loopback()).arrived(); }, 60s));
namespace hopd::sim {

class Link;
class Network;
class Node;
struct Hop;

/// The families that have addresses.
enum class Stack { ipv4, ipv6, dual };

constexpr bool has(Stack stack, net::Family family) {
  return stack != (family == net::Family::ipv4 ? Stack::ipv6 : Stack::ipv4);
}
constexpr Stack only(net::Family family) { return family == net::Family::ipv4 ? Stack::ipv4 : Stack::ipv6; }

/// Where a router meets a link.
struct End {
  Node* node = nullptr;
  Link* link = nullptr;
  net::PortId port{};
  /// "eth0", "eth1" and so on.
  std::string interface;
  /// The address that the link was made with; on an unnumbered link, the router's loopback.
  net::Ipv4Address address;
  net::MacAddress mac;
  /// The same in IPv6, and also the router's loopback on a link that has only link-local addresses.
  net::Ipv6Address ipv6_address;

  net::IpAddress address_in(net::Family family) const {
    return family == net::Family::ipv4 ? net::IpAddress{address} : ipv6_address;
  }
  net::Ipv6Address link_local() const { return net::link_local_of(mac); }
};

/// A machine whose interfaces and addresses are made up. Its `settings` start with the interface "lo", and gain one for
/// each link.
class Node final : public Machine {
 public:
  Node(Network& network, std::string name);
  ~Node() override;

  /// Warnings and errors, unless its threshold is lowered.
  test::RecordingLogger log;

  /// The address of "lo", and so the default router id: 10.255.0.1 for the first router, and counting up.
  net::Ipv4Address loopback() const;
  /// In IPv6 they count up from 2001:db8:ffff::1. "lo" has those of the network's `Stack`.
  net::IpAddress loopback(net::Family family) const;
  const std::deque<End>& ends() const { return ends_; }
  /// The entry of `settings`.
  link::InterfaceSettings& interface(std::string_view name);
  /// Adds a broadcast network that only this router is on, and returns the interface's name.
  std::string add_stub(net::InterfaceAddress address, std::optional<net::InterfaceAddress> second = {});

  /// Null for an interface on a stub network, and for none.
  const Link* link_of(net::InterfaceId interface) const;
  /// Whether one of its hops ends at the router itself or on a stub network. The links have no hosts.
  bool takes_home(const Hop& hop) const;

  /// Hands the router an IP packet now, in a frame from `sender`.
  void inject_ip(const End& at, net::Bytes packet, net::MacAddress sender = {{2, 0xff, 0, 0, 0, 1}});

 private:
  friend class Network;

  End& attach(Link& link, link::InterfaceSettings interface);

  std::deque<End> ends_;
  std::uint16_t stubs_ = 0;
};

const End& end_of(const Attachment& attachment);

struct LinkOptions {
  /// A multipoint link gets a full map at each end.
  link::InterfaceType type = link::InterfaceType::point_to_point;
  bool unnumbered = false;
  /// Default: a subnet of its own in 10.0.0.0/9, a /30 for point-to-point and else a /24. Ends count up from .1.
  std::optional<net::Ipv4Prefix> subnet;
  std::uint64_t speed = 1'000'000'000;
  std::uint16_t mtu = 1500;
  Conditions conditions;
  /// Default: the network's.
  std::optional<Stack> stack;
  /// IPv6 has no subnet on the link. That also holds of an unnumbered one.
  bool link_local_only = false;
  /// Default: a /64 of its own in 2001:db8::/48. Ends count up from ::1, and on a /127 from ::0.
  std::optional<net::Ipv6Prefix> ipv6_subnet;
};

/// A frame on its way.
struct Transmission {
  const End& from;
  net::Bytes frame;

  /// Empty unless the frame holds IPv4 or IPv6.
  net::Bytes ip_packet() const;
};

/// A wire between two routers, or a segment that many share.
class Link final : public Segment {
 public:
  /// The options have their stack and subnets filled in.
  explicit Link(const LinkOptions& options);

  /// Where set, a frame reaches only the receivers for which it returns true.
  std::function<bool(const Transmission&, const End& to)> filter;

  net::Ipv4Prefix subnet() const { return *options_.subnet; }
  net::IpPrefix subnet(net::Family family) const;
  /// Whether its ends have addresses on that subnet.
  bool has_subnet(net::Family family) const;
  const std::vector<const End*>& ends() const { return ends_; }
  const End& end(const Node& node) const;
  /// The far end of a wire.
  const End& other(const Node& node) const;

  /// Takes the carrier from every end, or gives it back. Routers dampen a carrier that keeps failing.
  void set_carrier(bool carrier);
  /// The same for one router's cable only.
  void set_carrier(const Node& node, bool carrier) const;
  /// Whether frames can reach and leave this end.
  bool carries(const End& end) const { return !silent() && has_carrier(end); }
  static bool has_carrier(const End& end) { return end.node->state(end.port).carrier; }

 private:
  friend class Network;
  friend class Node;
  struct Hop;

  void fill_maps();
  bool passes(const Attachment& from, const Attachment& to, net::Bytes frame) const override;

  LinkOptions options_;
  std::vector<const End*> ends_;
};

/// The way of one packet through the FIBs as they are.
struct Walk {
  enum class Outcome {
    /// At a router that has the address, or on a stub network that holds it.
    arrived,
    /// By the last router of `path`, for `reason`.
    dropped,
    /// Sent into a failed link, or to a router that is not there.
    lost,
    looped,
  };

  Outcome outcome = Outcome::lost;
  forward::DropReason reason = forward::DropReason::no_route;
  /// From the first router to the last one reached.
  std::vector<const Node*> path;
  /// Every link that the packet was sent into.
  std::vector<const Link*> links;

  bool arrived() const { return outcome == Outcome::arrived; }
  std::size_t hops() const { return path.size() - 1; }
  /// Such as "a b d", or "a b: no_route", "a b: lost", "a b a: looped".
  std::string text() const;
};

struct Edge {
  std::size_t a = 0;
  std::size_t b = 0;
};

/// A random tree over `nodes`, and up to `extra_edges` more. No two edges are parallel, and no node has more than 24.
std::vector<Edge> random_connected_graph(net::Random& random, std::size_t nodes, std::size_t extra_edges);

class Network : public Fabric {
 public:
  /// In IPv6 alone, each router's id is set to what its IPv4 loopback would be.
  explicit Network(std::uint64_t seed = 1, Stack stack = Stack::ipv4);

  /// Without a name it is called "r0", "r1" and so on. It does not run until it is started.
  Node& add_router(std::string name = {});
  Link& connect(Node& a, Node& b, const LinkOptions& options = {});
  /// A link for any number of routers.
  Link& segment(const std::vector<Node*>& members,
                const LinkOptions& options = {.type = link::InterfaceType::broadcast});
  /// Adds routers, joined by `random_connected_graph`.
  void add_random_topology(std::size_t routers, std::size_t extra_links, const LinkOptions& options = {});

  std::deque<Node>& nodes() { return nodes_; }
  std::deque<Link>& links() { return links_; }
  /// These throw when there is none.
  Node& node(std::string_view name);
  Link& link(const Node& a, const Node& b);

  /// Calls `apply` on every router.
  void start();

  /// No time passes and nothing is sent. Different values of `flow` may take different equal-cost paths.
  Walk walk(const Node& from, net::IpAddress destination, std::uint16_t flow = 0, std::uint8_t tos = 0) const;

  /// Sees every frame that a router sends, before any loss.
  [[nodiscard]] net::Subscription tap(std::function<void(const Transmission&)> listener);

  Stack stack() const { return stack_; }

 private:
  Stack stack_;
  std::deque<Link> links_;
  std::deque<Node> nodes_;
};

}  // namespace hopd::sim
