#include "ospf/cost/link_cost.hpp"

#include <algorithm>
#include <map>

#include "hopd/link/interfaces.hpp"
#include "ospf/cost/models.hpp"

namespace hopd::ospf {
namespace {

constexpr std::size_t max_probed_neighbors = 64;
constexpr net::Duration echo_timeout = 3s;
/// The preamble, the frame check sequence and the gap take up the wire too.
constexpr std::uint64_t ethernet_overhead = 24;

}  // namespace

class LinkCost::Meter {
 public:
  Meter(const host::ProtocolContext& context, net::InterfaceId interface, Neighbors neighbors,
        std::function<void()> changed)
      : context_(context),
        interface_(interface),
        neighbors_(std::move(neighbors)),
        changed_(std::move(changed)),
        period_(context.scheduler, [this] { end_period(); }),
        review_(context.scheduler, [this] { review(); }),
        // Through a timer, as the owner may be about to learn of the same event.
        events_(context.interfaces.subscribe([this](const link::InterfaceEvent& event) {
          if (event.interface.id == interface_) review_.start(0s);
        })) {}

  void configure(InterfaceCost choice, const CostSettings& settings) {
    if (cost_ != 0 && choice == choice_ && settings == settings_) return;
    if (choice.model != choice_.model) {
      peers_.clear();
      load_ = {};
      period_.stop();
    }
    choice_ = choice;
    settings_ = settings;
    link_delay_cost_.reset();
    for (auto& [address, peer] : peers_) peer.cost.reset();
    update();

    if (choice.model != CostModel::delay && choice.model != CostModel::load) return;
    if (!period_.running()) take_utilisation();
    period_.start_within(period());
  }

  std::uint16_t cost() const { return cost_; }

  std::uint16_t cost_to(net::IpAddress neighbor) const {
    const auto peer = peers_.find(neighbor);
    return peer == peers_.end() ? cost_ : peer->second.cost.value_or(cost_);
  }

  CostStatus status() const {
    CostStatus status{choice_.model, cost_, bandwidth(), mean_delay()};
    status.echoes_lost = echoes_lost_;
    if (choice_.model == CostModel::load) {
      status.utilisation = load_.utilisation();
      status.idle_cost = idle();
    }
    return status;
  }

 private:
  struct Peer {
    DelayEstimate delay;
    std::optional<std::uint16_t> cost;
    /// Set while an answer is awaited.
    bool waiting = false;
    net::Subscription echo;
  };

  net::Duration period() const {
    return choice_.model == CostModel::load ? settings_.load.period : settings_.delay.interval;
  }

  std::uint64_t bandwidth() const {
    const link::Interface* link = context_.interfaces.find(interface_);
    return link != nullptr && link->bandwidth != 0 ? link->bandwidth : assumed_bandwidth;
  }

  /// Load is already in the `load` cost, so that model leaves the queues out of the delay.
  std::optional<net::Duration> mean_delay() const {
    net::Duration sum{};
    int count = 0;
    for (const auto& [address, peer] : peers_) {
      const auto delay = choice_.model == CostModel::load ? peer.delay.propagation() : peer.delay.smoothed();
      sum += delay.value_or(0s);
      count += delay.has_value();
    }
    if (count == 0) return std::nullopt;
    return sum / count;
  }

  std::uint16_t idle() const {
    return idle_cost(settings_.reference_bandwidth, bandwidth(), mean_delay().value_or(0s));
  }

  /// An interface without a bandwidth of its own shares the port's with the port's other VLANs.
  std::uint64_t bits_sent() const {
    const link::Interface* own = context_.interfaces.find(interface_);
    if (own == nullptr) return 0;
    std::uint64_t bytes = 0;
    for (const link::Interface* other : context_.interfaces.all()) {
      if (other != own && (own->settings.bandwidth || !own->port || other->port != own->port)) continue;
      const link::Traffic traffic = context_.interfaces.traffic(other->id);
      bytes += traffic.tx_bytes + traffic.tx_packets * ethernet_overhead;
    }
    return bytes * 8;
  }

  /// Since the last call.
  double take_utilisation() {
    const std::uint64_t bits = bits_sent();
    const net::TimePoint now = context_.scheduler.now();
    const double capacity = std::chrono::duration<double>(now - sampled_at_).count() * static_cast<double>(bandwidth());
    const double sent = bits > sampled_bits_ ? static_cast<double>(bits - sampled_bits_) : 0;
    sampled_bits_ = bits;
    sampled_at_ = now;
    return capacity > 0 ? std::min(1.0, sent / capacity) : 0;
  }

  void end_period() {
    period_.start(period());
    if (choice_.model == CostModel::load) load_.add(settings_.load, take_utilisation());
    probe();
    review();
  }

  void probe() {
    std::vector<net::IpAddress> addresses = neighbors_();
    std::sort(addresses.begin(), addresses.end());
    addresses.resize(std::min(addresses.size(), max_probed_neighbors));
    std::erase_if(peers_, [&](const auto& entry) {
      return !std::binary_search(addresses.begin(), addresses.end(), entry.first);
    });

    for (const net::IpAddress address : addresses) {
      Peer& peer = peers_[address];
      if (peer.waiting) continue;
      peer.waiting = true;
      peer.echo = context_.transport.echo(interface_, address, echo_timeout,
                                          [this, &peer](auto round_trip) { take_answer(peer, round_trip); });
    }
  }

  void take_answer(Peer& peer, std::optional<net::Duration> round_trip) {
    peer.waiting = false;
    if (!round_trip) {
      ++echoes_lost_;
      return;
    }
    peer.delay.add(*round_trip);
    // The `load` cost moves once a period.
    if (choice_.model == CostModel::delay) review_.start(0s);
  }

  void review() {
    if (cost_ != 0 && update()) changed_();
  }

  /// Returns whether any cost changed.
  bool update() {
    const std::uint16_t before = cost_;
    bool peer_changed = false;
    switch (choice_.model) {
      case CostModel::fixed:
        cost_ = choice_.value;
        break;
      case CostModel::bandwidth:
        cost_ = bandwidth_cost(settings_.reference_bandwidth, bandwidth());
        break;
      case CostModel::load:
        cost_ = load_.cost(idle());
        break;
      case CostModel::delay:
        peer_changed = update_delay_costs();
        break;
    }
    return peer_changed || cost_ != before;
  }

  bool update_delay_costs() {
    bool peer_changed = false;
    for (auto& [address, peer] : peers_) {
      if (!peer.delay.smoothed()) continue;
      const std::uint16_t cost = delay_cost(settings_.delay, *peer.delay.smoothed(), peer.cost);
      peer_changed |= peer.cost != cost;
      peer.cost = cost;
    }
    if (const auto delay = mean_delay()) link_delay_cost_ = delay_cost(settings_.delay, *delay, link_delay_cost_);
    // Until a neighbour has answered, the bandwidth is all there is to go by.
    cost_ = link_delay_cost_.value_or(std::clamp(bandwidth_cost(settings_.reference_bandwidth, bandwidth()),
                                                 settings_.delay.min_cost, settings_.delay.max_cost));
    return peer_changed;
  }

  host::ProtocolContext context_;
  net::InterfaceId interface_;
  Neighbors neighbors_;
  std::function<void()> changed_;
  InterfaceCost choice_;
  CostSettings settings_;

  std::uint16_t cost_ = 0;
  std::map<net::IpAddress, Peer> peers_;
  std::optional<std::uint16_t> link_delay_cost_;
  std::uint64_t echoes_lost_ = 0;
  LoadMetric load_;
  std::uint64_t sampled_bits_ = 0;
  net::TimePoint sampled_at_;

  net::Timer period_;
  net::Timer review_;
  net::Subscription events_;
};

LinkCost::LinkCost(const host::ProtocolContext& context, net::InterfaceId interface, Neighbors neighbors,
                   std::function<void()> changed)
    : meter_(std::make_unique<Meter>(context, interface, std::move(neighbors), std::move(changed))) {}

LinkCost::~LinkCost() = default;

void LinkCost::configure(InterfaceCost choice, const CostSettings& settings) { meter_->configure(choice, settings); }
std::uint16_t LinkCost::cost() const { return meter_->cost(); }
std::uint16_t LinkCost::cost_to(net::IpAddress neighbor) const { return meter_->cost_to(neighbor); }
CostStatus LinkCost::status() const { return meter_->status(); }

}  // namespace hopd::ospf
