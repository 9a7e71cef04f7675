#include "bond/pdu.hpp"
#include "fuzz/targets.hpp"
#include "hopd/bond/bonds.hpp"
#include "support/recording_logger.hpp"

namespace hopd::fuzz {
namespace {

/// Each is named by its number.
class MemberDevices final : public link::Devices {
  std::optional<net::PortId> find(const link::PortName& port) const override {
    return static_cast<net::PortId>(std::stoi(port.device));
  }
  link::PortState state(net::PortId) const override { return {.mac = {{2}}, .carrier = true}; }
  void transmit(net::PortId, net::InterfaceId, net::Bytes frame) override {
    const net::Bytes pdu = frame.subspan(14);
    require(bond::Lacpdu::parse(pdu) || bond::MarkerPdu::parse(pdu), "what is sent can be read");
  }
  link::Traffic traffic(net::InterfaceId) const override { return {}; }
};

template <typename Pdu>
void check_round_trip(net::Bytes bytes) {
  if (const auto pdu = Pdu::parse(bytes)) require(Pdu::parse(pdu->encode()) == pdu, "a PDU survives its encoding");
}

void check_members(const bond::BondStatus& status) {
  std::set<std::pair<net::MacAddress, std::uint16_t>> partners;
  for (const bond::MemberStatus& member : status.members) {
    if (member.state != bond::MemberState::active) continue;
    require(member.partner && member.partner->state.synchronization && member.partner->state.collecting,
            "a member is used only if its partner is ready");
    partners.emplace(member.partner->system, member.partner->key);
  }
  require(partners.size() == (status.state.carrier ? 1 : 0), "a bond that is up leads to one partner");
}

}  // namespace

/// PDUs for the two members of a bond in turn, with time between them.
void fuzz_lacp(net::Bytes input) {
  net::ManualClock clock;
  net::Scheduler scheduler{clock};
  test::RecordingLogger log;
  MemberDevices devices;
  bond::Bonds bonds{scheduler, log, devices, {[](const auto&) {}, [](auto, const auto&) {}, [](auto) {}}};
  bonds.configure(std::array{
      link::BondSettings{.name = "up", .members = {{link::PortKind::vdev, "0"}, {link::PortKind::vdev, "1"}}}});
  bonds.update();
  std::uint16_t turn = 0;
  for (const net::Buffer& bytes : split(input, 16)) {
    check_round_trip<bond::Lacpdu>(bytes);
    check_round_trip<bond::MarkerPdu>(bytes);
    bonds.receive(static_cast<net::PortId>(turn++ % 2), bytes);
    net::advance(clock, scheduler, 1100ms);
    check_members(bonds.status().front());
  }
}

}  // namespace hopd::fuzz
