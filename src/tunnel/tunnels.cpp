#include "hopd/tunnel/tunnels.hpp"

#include "tunnel/control_path.hpp"
#include "tunnel/endpoint_state.hpp"

namespace hopd::tunnel {

using link::InterfaceState;

std::string_view name(TunnelEvent event) {
  constexpr std::array names{"recursions",  "path_mtus_learned",   "path_mtus_refused",
                             "reassembled", "reassembled_dropped", "unsent"};
  static_assert(names.size() == static_cast<std::size_t>(TunnelEvent::count));
  return names.at(static_cast<std::size_t>(event));
}

class Tunnels::Impl {
 public:
  explicit Impl(Context context)
      : context_(std::move(context)),
        timer_(context_.scheduler, [this] { refresh(); }),
        route_changes_(context_.rib.on_endpoint_change([this] { refresh_soon(); })),
        interface_changes_(context_.interfaces.subscribe([this](const link::InterfaceEvent&) { refresh_soon(); })) {
    context_.neighbors.set_tunnel_output(&path_);
    context_.host.set_tunnel_input(
        {std::bind_front(&ControlPath::receive_reassembled, &path_), std::bind_front(&Impl::note_too_big, this)});
  }
  Impl(const Impl&) = delete;
  Impl& operator=(const Impl&) = delete;
  ~Impl() {
    context_.neighbors.set_tunnel_output(nullptr);
    context_.host.set_tunnel_input({});
  }

  void configure() {
    std::map<rib::EndpointKey, Remote> before = std::exchange(remotes_, {});
    auto last_underlays = std::exchange(underlays_, {});
    std::set<rib::EndpointKey> keys;
    for (const link::Interface* interface : context_.interfaces.all()) {
      if (interface->settings.tunnel) underlays_[interface->id] = last_underlays[interface->id];
      for (const auto& [mac, endpoint] : interface->endpoints) {
        const rib::EndpointKey key{interface->id, endpoint.address};
        if (!keys.insert(key).second) continue;
        Remote& remote = remotes_[key] = before[key];
        remote.state.forgive();
      }
    }
    if (underlays_.empty() && last_underlays.empty()) return;
    for (auto& [key, route] : context_.rib.set_endpoints(keys)) remotes_.at(key).route = std::move(route);
    // Each round brings up the tunnels that lie on those of the round before. `before` keeps the old ways until then.
    for (unsigned round = 0; round <= net::max_tunnel_depth && (round == 0 || is_due()); ++round) refresh();
  }

  std::vector<EndpointStatus> endpoints(net::InterfaceId tunnel) const {
    std::vector<EndpointStatus> all;
    for (auto at = remotes_.lower_bound({tunnel}); at != remotes_.end() && at->first.tunnel == tunnel; ++at) {
      const auto& [state, route] = at->second;
      const link::Interface& interface = context_.interfaces[tunnel];
      const net::TimePoint now = context_.scheduler.now();
      all.push_back({at->first.address, has_source(interface) ? state.state() : InterfaceState::no_source,
                     route->prefix, route->exits, mtu_of(interface, state), state.path_mtu(),
                     state.held_until().value_or(now) - now});
    }
    return all;
  }

 private:
  friend class Tunnels;

  struct Remote {
    EndpointState state;
    std::shared_ptr<const rib::EndpointRoute> route;
  };

  bool is_due() const { return timer_.running() && timer_.remaining() == 0s; }
  bool has_source(const link::Interface& tunnel) const {
    return context_.interfaces.is_local(tunnel.settings.tunnel->source);
  }

  /// The FIB has followed the routes already. An interface cannot change from inside the RIB's change, or its own.
  void refresh_soon() {
    if (!underlays_.empty()) timer_.start_within(0s);
  }

  void refresh() {
    timer_.stop();
    const net::TimePoint now = context_.scheduler.now();
    for (auto& [key, remote] : remotes_) {
      const link::Interface& tunnel = context_.interfaces[key.tunnel];
      if (!tunnel.enabled) remote.state.forgive();
      if (remote.state.follow(*remote.route, now)) {
        counters_.add(TunnelEvent::recursions);
        context_.log.warning(
            "the route to {} now leads through {} itself, so that endpoint is held down for {} s; keep "
            "{} from being learned through the tunnel",
            key.address, tunnel.name(), (*remote.state.held_until() - now) / 1s, *remote.route->prefix);
      }
      if (const auto deadline = remote.state.deadline()) timer_.start_within(*deadline - now);
    }
    for (auto& [id, underlay] : underlays_) underlay = underlay_of(context_.interfaces[id], underlay);
    // First, as a tunnel that comes up sends at once. Its new MTU calls for another round.
    publish();
    context_.interfaces.set_underlays(underlays_);
  }

  /// One that is down keeps its MTU and bandwidth.
  link::Underlay underlay_of(const link::Interface& tunnel, link::Underlay last) const {
    link::Underlay found{.state = InterfaceState::up, .mtu = UINT16_MAX, .bandwidth = UINT64_MAX};
    last.state = InterfaceState::no_route;
    bool any = false;
    for (const auto& [mac, endpoint] : tunnel.endpoints) {
      const auto& [state, route] = remotes_.at({tunnel.id, endpoint.address});
      last.state = std::max(last.state, state.state());
      if (state.state() != InterfaceState::up) continue;
      for (const rib::Exit& exit : route->exits) {
        const link::Interface& way_out = context_.interfaces[exit.interface];
        found.mtu = std::min(found.mtu, way_out.mtu);
        found.bandwidth = std::min(found.bandwidth, way_out.bandwidth);
        any = true;
      }
    }
    if (!has_source(tunnel)) last.state = InterfaceState::no_source;
    return any && has_source(tunnel) ? found : last;
  }

  static std::uint16_t mtu_of(const link::Interface& tunnel, const EndpointState& state) {
    const link::TunnelSettings& settings = *tunnel.settings.tunnel;
    if (!state.path_mtu()) return tunnel.mtu;
    return std::min<std::uint16_t>(tunnel.mtu, *state.path_mtu() - settings.header_to(settings.source).overhead());
  }

  void publish() {
    std::map<fib::EndpointId, fib::Endpoint> table;
    for (const auto& [id, underlay] : underlays_) {
      const link::Interface& tunnel = context_.interfaces[id];
      for (const auto& [mac, endpoint] : tunnel.endpoints) {
        const auto& [state, route] = remotes_.at({id, endpoint.address});
        // Without a hold the way alone decides, as it is right sooner.
        const bool sends = !state.held_until() && route->way != fib::GroupId{};
        const fib::Endpoint entry{.header = tunnel.settings.tunnel->header_to(endpoint.address),
                                  .way = route->way,
                                  .interface = id,
                                  .mtu = sends ? mtu_of(tunnel, state) : std::uint16_t{0},
                                  .path_mtu = state.path_mtu().value_or(UINT16_MAX),
                                  .mac = mac,
                                  .id = tunnel.settings.tunnel->id_of(endpoint.address)};
        fib::Endpoint& kept = table.try_emplace(endpoint.id, entry).first->second;
        if (tunnel.type() == link::InterfaceType::multipoint) kept.stations.push_back(mac);
      }
    }
    context_.fib.publish_tunnels(std::make_shared<fib::TunnelTable>(table));
  }

  /// A message need not quote the key, and tunnels that differ only in that share their path.
  bool note_too_big(const net::IpPacket& quoted, std::uint32_t mtu) {
    bool ours = false, learned = false;
    for (const auto& [id, underlay] : underlays_) {
      const auto remote = remotes_.find({id, quoted.destination()});
      if (remote == remotes_.end()) continue;
      const net::TunnelId ends = context_.interfaces[id].settings.tunnel->id_of(quoted.destination());
      const net::Bytes payload = quoted.payload();
      const bool same_port = ends.port() == 0 || (payload.size() >= 4 && net::load_u16(payload, 2) == ends.port());
      if (ends.local() != quoted.source() || ends.protocol() != quoted.protocol() || !same_port) continue;
      ours = true;
      learned |= mtu < quoted.total_length() &&
                 remote->second.state.learn_path_mtu(quoted.family(), mtu, context_.scheduler.now());
    }
    if (ours) counters_.add(learned ? TunnelEvent::path_mtus_learned : TunnelEvent::path_mtus_refused);
    if (learned) timer_.start_within(0s);
    return ours;
  }

  Context context_;
  net::EventCounters<TunnelEvent> counters_;
  ControlPath path_{context_, counters_};
  std::map<rib::EndpointKey, Remote> remotes_;
  /// Of every tunnel.
  std::map<net::InterfaceId, link::Underlay> underlays_;
  net::Timer timer_;
  net::Subscription route_changes_;
  net::Subscription interface_changes_;
};

Tunnels::Tunnels(Context context) : impl_(std::make_unique<Impl>(std::move(context))) {}

Tunnels::~Tunnels() = default;

void Tunnels::configure() { impl_->configure(); }

std::vector<EndpointStatus> Tunnels::endpoints(net::InterfaceId tunnel) const { return impl_->endpoints(tunnel); }

const net::EventCounters<TunnelEvent>& Tunnels::counters() const { return impl_->counters_; }

void Tunnels::clear_counters() { impl_->counters_.clear(); }

}  // namespace hopd::tunnel
