#pragma once

#include <map>
#include <memory>
#include <span>

#include "hopd/fib/adjacency.hpp"
#include "hopd/link/dampener.hpp"
#include "hopd/link/settings.hpp"
#include "hopd/net/log.hpp"
#include "hopd/net/scheduler.hpp"
#include "hopd/net/signal.hpp"

namespace hopd::fib {
class Fib;
}

namespace hopd::link {

/// `up`, or the first reason why the interface carries no IP.
enum class InterfaceState {
  up,
  admin_down,
  no_carrier,
  /// The carrier is back, but it has been flapping.
  dampened,
  ip_disabled,
  // These take the place of a tunnel's carrier.
  /// Its source is not an address in use.
  no_source,
  no_route,
  /// The only route to the endpoint leads through the tunnel itself.
  recursive_route,
  /// That route leads through too many other tunnels.
  too_deep,
};

std::string_view name(InterfaceState state);

/// `up`, or the first reason why the interface carries no IPv6.
enum class Ipv6State {
  up,
  off,
  /// The interface is.
  down,
  mtu_too_small,
  // These two are the link-local address's.
  tentative,
  duplicate,
};

std::string_view name(Ipv6State state);

/// What duplicate address detection has found (RFC 4862 5.4).
enum class AddressState { tentative, preferred, duplicate };

std::string_view name(AddressState state);

struct AddressStatus {
  net::InterfaceAddress own;
  AddressState state = AddressState::tentative;

  bool operator==(const AddressStatus&) const = default;
};

struct TunnelEndpoint {
  net::IpAddress address;
  fib::EndpointId id{};

  bool operator==(const TunnelEndpoint&) const = default;
};

/// What a tunnel's outer packets travel over.
struct Underlay {
  /// `up` while any endpoint is reached.
  InterfaceState state = InterfaceState::no_route;
  /// Of the narrowest and of the slowest way out. 0 until there has been one.
  std::uint16_t mtu = 0;
  std::uint64_t bandwidth = 0;

  bool operator==(const Underlay&) const = default;
};

struct Interface {
  net::InterfaceId id = net::no_interface;
  InterfaceSettings settings;
  /// None for a loopback or a tunnel.
  std::optional<net::PortId> port;
  /// The link has no link addresses, and `mac` is `placeholder_mac`.
  bool bare = false;
  net::MacAddress mac;
  /// The link-local address, unless one is configured.
  net::Ipv6Address automatic_link_local;
  /// The IP MTU in force.
  std::uint16_t mtu = 0;
  /// Bits per second: as configured, else the port's speed; 0 when unknown.
  std::uint64_t bandwidth = 0;
  bool carrier = false;
  /// The administrative state: `settings.enabled`, unless `set_enabled` has changed it since.
  bool enabled = false;
  InterfaceState state = InterfaceState::admin_down;
  /// Of each family the first address, or the borrowed one. Never a link-local one.
  net::PerFamily<std::optional<net::IpAddress>> first_address;
  /// Those in use, of both families, without the link-local one.
  std::vector<net::InterfaceAddress> assigned;
  /// While IPv6 runs on a link.
  std::optional<net::Ipv6Address> link_local;
  Ipv6State ipv6_state = Ipv6State::off;
  /// Also those that are not in use. The link-local one is the first.
  std::vector<AddressStatus> ipv6_addresses;
  /// Its addresses are also in `settings`, behind the configured ones. Linux has probed for them, and announces them.
  Adopted adopted;
  /// Of a tunnel, by the link address that each has on it.
  std::map<net::MacAddress, TunnelEndpoint> endpoints;

  const std::string& name() const { return settings.name; }
  InterfaceType type() const { return settings.type; }
  const std::vector<net::InterfaceAddress>& addresses() const { return assigned; }
  std::vector<net::InterfaceAddress> addresses(net::Family family) const;
  /// `first_address`, or the unspecified one.
  net::IpAddress source_address(net::Family family) const {
    return first_address[family].value_or(net::IpAddress::unspecified(family));
  }
  /// It is no loopback, and its port has been found.
  bool has_link() const { return port || settings.tunnel; }
  /// Where a tunnel's frames for a station go, or null.
  const TunnelEndpoint* endpoint_of(net::MacAddress station) const;
  bool usable() const { return state == InterfaceState::up; }
  /// It can send packets of the family.
  bool usable(net::Family family) const;
  /// Packets can be forwarded to the next hop, or with the unspecified address, to some host. A configured link address
  /// needs no asking, so it does not wait for duplicate address detection.
  bool reaches(net::IpAddress next_hop) const;
  /// As the link's other stations see it.
  std::optional<net::MacAddress> link_address() const {
    return has_link() && !bare ? std::optional{mac} : std::nullopt;
  }
  bool unnumbered() const { return !settings.unnumbered.empty(); }

  /// The prefixes on the link, sorted. One stays while the router's address in it is tentative or duplicate, as its
  /// hosts are reached from the link-local address.
  std::vector<net::IpPrefix> subnets(net::Family family) const;
  /// In one of `subnets`, or link-local.
  bool is_on_link(net::IpAddress address) const;
  /// Of each IPv6 subnet, the address that all its routers answer for (RFC 4291 2.6.1). A /127 has none (RFC 6164 6).
  std::vector<net::IpAddress> anycast_addresses() const;
  /// One of `addresses`, or the link-local one.
  bool has_address(net::IpAddress address) const;
  /// Frames of the interface reach other stations than those of `before` did.
  bool is_other_link_than(const Interface& before) const;

  /// The interface's address on the longest of its subnets that holds `neighbor`, or null.
  const net::InterfaceAddress* subnet_of(net::IpAddress neighbor) const;
  /// The address on the neighbour's subnet, else `source_address`. The link-local one for an IPv6 address or group that
  /// belongs to the link, and where there is no other.
  net::IpAddress source_for(net::IpAddress neighbor) const;
  /// On a point-to-point link: the configured peer, else the other address of a /30, /31 or /127.
  std::optional<net::IpAddress> peer_address(net::Family family) const;
  /// The peer as a host route, unless it is on one of the interface's subnets.
  std::optional<net::IpPrefix> peer_network(net::Family family) const;
  /// The addresses that routing protocols speak from. In IPv6 that is the link-local one. A /32 is among them only if
  /// no subnet leads to the neighbours.
  std::vector<net::InterfaceAddress> speaking_addresses(net::Family family) const;
  /// The same of the routers in the map. One without a link-local entry has the address that is made from its MAC.
  std::vector<net::IpAddress> mapped_speakers(net::Family family) const;

  bool operator==(const Interface&) const = default;
};

struct InterfaceEvent {
  enum class Kind { added, changed, removed };

  Kind kind;
  /// A removed interface is `admin_down`, and `Interfaces::find` no longer knows it.
  const Interface& interface;
  /// How it was. For an added interface: the same, but `admin_down`.
  const Interface& before;
};

struct AddressVerdict {
  net::InterfaceId interface = net::no_interface;
  net::IpAddress address;
  AddressState state = AddressState::tentative;
};

struct CarrierHistory {
  std::uint64_t losses = 0;
  /// When the interface's state last changed.
  net::TimePoint since;
  /// How much longer a `dampened` interface is held.
  net::Duration held_for{};
};

/// The state of every interface. It keeps the FIB's `InterfaceView` current.
class Interfaces {
 public:
  using Listener = std::function<void(const InterfaceEvent&)>;
  using Filters = std::map<std::string, std::shared_ptr<const filter::Filter>, std::less<>>;

  Interfaces(net::Scheduler& scheduler, net::Logger& log, Devices& devices, fib::Fib& fib);
  ~Interfaces();

  /// What tells this router from others, for the link-local addresses of bare links. The next `configure` applies it.
  void set_identity(std::string identity) { identity_ = std::move(identity); }
  /// `filters` has those that the settings name. Workers get the settings and the filters in one step.
  void configure(const std::vector<InterfaceSettings>& settings, const DampeningSettings& dampening = {},
                 const Filters& filters = {});
  void set_port_state(net::PortId port, const PortState& state);
  /// Tells the workers which members the bonds use.
  void set_bonds(const fib::BondEntries& bonds);
  /// Lasts until a reload changes the interface's `enabled`. Enabling also ends dampening.
  void set_enabled(net::InterfaceId id, bool enabled);
  void set_underlays(const std::map<net::InterfaceId, Underlay>& tunnels);
  /// From duplicate address detection. A verdict outlasts a loss of carrier, but not `admin_down`.
  void set_address_states(std::span<const AddressVerdict> verdicts);
  /// Lasts while the interface is mirrored.
  void adopt(net::InterfaceId id, const Adopted& adopted);

  /// Null when there is none. An interface stays at its place in memory until it is removed.
  const Interface* find(net::InterfaceId id) const;
  const Interface* find(std::string_view name) const;
  /// The id is in use.
  const Interface& operator[](net::InterfaceId id) const { return *find(id); }
  /// In the order of the configuration.
  const std::vector<const Interface*>& all() const { return ordered_; }
  /// The interface that has this address, whatever its state, or null.
  const Interface* owner_of(net::IpAddress address) const;
  /// An address of a usable interface, or one that a usable interface has borrowed.
  bool is_local(net::IpAddress address) const;

  /// Listeners are told in the order they came, once all interfaces have their new state: removals first.
  [[nodiscard]] net::Subscription subscribe(Listener listener) { return changed_.subscribe(std::move(listener)); }

  /// Accepts the group's packets while any subscription to it lives. It may outlive the interface.
  [[nodiscard]] net::Subscription join(net::InterfaceId id, net::IpAddress group);
  bool is_member(net::InterfaceId id, net::IpAddress group) const;
  /// Those that IPv6 needs, and those that were joined.
  std::vector<net::IpAddress> groups(net::InterfaceId id) const;
  /// Tells of what `join` changes. All else that changes `groups` is an interface event.
  [[nodiscard]] net::Subscription on_membership(std::function<void(net::InterfaceId)> listener) {
    return membership_changed_.subscribe(std::move(listener));
  }

  /// Keeps such packets from the interface's mirror while the subscription lives. It may outlive the interface.
  [[nodiscard]] net::Subscription reserve(net::InterfaceId id, const fib::Service& service);

  /// Totals since the interface was added. They never go back.
  Traffic traffic(net::InterfaceId id) const;
  /// For a tunnel's frames on the control thread, which no device counts.
  void add_traffic(net::InterfaceId id, const Traffic& more);
  CarrierHistory carrier_history(net::InterfaceId id) const;

 private:
  struct Slot;
  struct Port;

  Slot& add(const InterfaceSettings& settings);
  Port& port(net::PortId id);
  Interface derive(Slot& slot);
  void number_endpoints(Interface& interface, const Interface& before);
  void borrow_addresses(Interface& interface) const;
  void update(std::span<const Interface> removed = {});
  void announce(const InterfaceEvent& event);
  void publish();

  net::Scheduler& scheduler_;
  net::Logger& log_;
  Devices& devices_;
  fib::Fib& fib_;
  DampeningSettings dampening_;
  Filters filters_;
  fib::BondEntries bonds_;
  /// The `filter_out` of interfaces that a reload is removing. Workers forward to one until its adjacencies have gone.
  std::map<net::InterfaceId, std::shared_ptr<const filter::Filter>> parting_filters_;
  std::string identity_;
  /// Indexed by id. It never shrinks, as a worker may still hold the id of a removed interface.
  std::vector<std::shared_ptr<Slot>> slots_;
  std::map<net::PortId, std::unique_ptr<Port>> ports_;
  std::map<std::string, net::InterfaceId, std::less<>> by_name_;
  std::map<net::IpAddress, const Interface*> by_address_;
  std::vector<net::IpAddress> local_addresses_;
  std::vector<const Interface*> ordered_;
  /// The ids that tunnels have, or had when `update` began.
  std::vector<bool> endpoint_ids_;
  net::Signal<const InterfaceEvent&> changed_;
  net::Signal<net::InterfaceId> membership_changed_;
};

}  // namespace hopd::link
