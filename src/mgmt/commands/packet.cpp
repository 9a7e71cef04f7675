#include <boost/algorithm/hex.hpp>

#include "hopd/dataplane/telemetry.hpp"
#include "hopd/filter/names.hpp"
#include "hopd/link/neighbors.hpp"
#include "hopd/net/ethernet.hpp"
#include "hopd/net/ip_packet.hpp"
#include "hopd/rib/rib.hpp"
#include "hopd/router/router.hpp"
#include "mgmt/commands/bond.hpp"
#include "mgmt/commands/commands.hpp"
#include "mgmt/commands/filter.hpp"
#include "mgmt/commands/interface_names.hpp"
#include "mgmt/grammar/live.hpp"
#include "mgmt/grammar/text.hpp"
#include "mgmt/grammar/values.hpp"

namespace hopd::mgmt {
namespace {

using TraceAction = forward::Verdict::Action;

constexpr std::uint32_t link_header = 14;

std::string ip_protocol_text(std::uint8_t protocol) {
  const std::string text = filter::protocol_text(protocol);
  return text == std::to_string(protocol) ? "protocol " + text : text;
}

bool chosen_by_route(const forward::Verdict& verdict) {
  using enum forward::DropReason;
  if (verdict.action == TraceAction::local || verdict.action == TraceAction::kernel) return false;
  return verdict.out != net::no_interface || verdict.reason == no_route_for_tos || verdict.reason == unreachable ||
         verdict.reason == prohibited || verdict.reason == blackhole;
}

json::object traced_packet_json(const router::Router& router, const dataplane::TracedPacket& packet) {
  static constexpr std::string_view actions[] = {"forward", "local", "resolve", "drop", "kernel"};
  const auto& verdict = packet.verdict;
  const bool ip = !packet.source.is_unspecified() || !packet.destination.is_unspecified();
  const auto if_ip = [ip](const json::value& value) { return ip ? value : nullptr; };
  // The FIB does not know which prefix gave an entry, so the RIB is asked, a moment after the packet passed.
  const auto route =
      chosen_by_route(verdict) ? router.rib().explain(packet.destination, packet.tos) : rib::Explanation{};
  const auto* out = router.interfaces().find(verdict.out);
  return {{"time", timestamp()},
          {"worker", packet.worker},
          {"in", name_or_null(router.interfaces(), verdict.in)},
          {"in_member", member_or_null(router, packet.port)},
          {"length", packet.frame_length},
          {"ether_type", packet.ether_type},
          {"source", if_ip(string_of(packet.source))},
          {"destination", if_ip(string_of(packet.destination))},
          {"protocol", if_ip(packet.protocol)},
          {"tos", if_ip(packet.tos)},
          {"ttl", if_ip(packet.ttl)},
          {"action", actions[static_cast<std::size_t>(verdict.action)]},
          {"reason", string_or_null(verdict.action == TraceAction::drop ? name(verdict.reason) : "")},
          {"filters", traced_rules_json(router, verdict)},
          {"route", string_of(route.prefix)},
          {"route_source", string_or_null(route.source ? name(*route.source) : "")},
          {"out", name_or_null(router.interfaces(), verdict.out)},
          {"out_member", member_or_null(router, verdict.member)},
          {"delivery", string_or_null(out ? name(out->type()) : "")},
          {"next_hop", address_or_null(verdict.next_hop)},
          {"mac", verdict.action == TraceAction::forward
                      ? mac_or_null(router.interfaces(), verdict.out, verdict.next_hop_mac)
                      : nullptr},
          {"endpoint", address_or_null(verdict.endpoint)},
          {"frames", verdict.frames}};
}

std::string traced_packet_text(const json::value& packet) {
  const auto by = [&](const char* member) { return packet.at(member).is_null() ? "" : " by " + cell(packet, member); };
  std::string text = fmt::format("{} {}{}  ", time_of_day(packet), cell(packet, "in"), by("in_member"));
  if (packet.at("source").is_null()) {
    const auto type = packet.at("ether_type").to_number<unsigned>();
    text += type == net::ether_type::arp ? "arp" : fmt::format("ethertype {:#06x}", type);
  } else {
    text += fmt::format("{} > {} {} ttl {}", cell(packet, "source"), cell(packet, "destination"),
                        ip_protocol_text(packet.at("protocol").to_number<std::uint8_t>()), cell(packet, "ttl"));
    if (packet.at("tos") != 0) text += fmt::format(" tos {:#04x}", packet.at("tos").to_number<unsigned>());
  }
  text += fmt::format(" length {}: ", cell(packet, "length"));
  if (!packet.at("route").is_null())
    text += fmt::format("route {} ({}), ", cell(packet, "route"), cell(packet, "route_source"));
  text += traced_rules_text(packet.at("filters"));

  const auto& action = packet.at("action");
  auto way = fmt::format("{} on {}{}", cell(packet, "next_hop"), cell(packet, "out"), by("out_member"));
  if (!packet.at("endpoint").is_null()) way += " at " + cell(packet, "endpoint");
  if (action == "drop") {
    return text + fmt::format("drop: {}{}\n", cell(packet, "reason"), packet.at("out").is_null() ? "" : " for " + way);
  }
  if (action == "local") return text + "for the router\n";
  if (action == "kernel") return text + "for Linux\n";
  if (action == "resolve") return text + fmt::format("no link address yet for {}\n", way);
  text += fmt::format("forward to {}, {}", way, cell(packet, "delivery"));
  if (!packet.at("mac").is_null()) text += ' ' + cell(packet, "mac");
  return text + (packet.at("frames").to_number<unsigned>() > 1
                     ? fmt::format(", in {} fragments\n", cell(packet, "frames"))
                     : "\n");
}

/// The workers hand a packet without a link address to the control thread, so only that one knows when it is given up.
void trace_undeliverable(const router::Router& router, const dataplane::TraceFilter& filter, LiveStream& stream,
                         net::Bytes bytes, net::InterfaceId in) {
  if (in == net::no_interface) return;
  const net::IpPacket leaving{bytes};
  const auto exits = router.rib().explain(leaving.destination(), leaving.tos()).exits;
  const auto unresolved = std::ranges::find_if(
      exits, [&](const rib::Exit& exit) { return !router.neighbors().link_address(exit.interface, exit.next_hop); });
  const rib::Exit way = unresolved == exits.end() ? rib::Exit{} : *unresolved;
  const dataplane::TracedPacket packet{.frame_length = static_cast<std::uint16_t>(link_header + bytes.size()),
                                       .ether_type = net::ether_type::of(leaving.family()),
                                       .source = leaving.source(),
                                       .destination = leaving.destination(),
                                       .protocol = leaving.protocol(),
                                       .tos = leaving.tos(),
                                       .ttl = static_cast<std::uint8_t>(leaving.ttl() + 1),
                                       .verdict = {.in = in, .out = way.interface, .next_hop = way.next_hop}};
  if (!filter.matches(packet, true)) return;
  stream.emit([&] {
    auto event = traced_packet_json(router, packet);
    event["worker"] = event["in_member"] = nullptr;
    event["reason"] = "no_link_address";
    return event;
  });
}

void start_trace(const Daemon& daemon, const Arguments& arguments, Reply& reply) {
  const dataplane::TraceFilter filter{.interface = chosen_interface(arguments, daemon.router.interfaces()),
                                      .source = arguments.prefix("source"),
                                      .destination = arguments.prefix("destination"),
                                      .protocol = chosen_protocol(arguments),
                                      .dropped_only = arguments.has("dropped")};
  if (filter.source && filter.destination && filter.source->family() != filter.destination->family()) {
    throw UsageError(
        fmt::format("no packet goes from {} to {}; give two of one family", *filter.source, *filter.destination));
  }
  auto& stream = LiveStream::open(daemon.scheduler, arguments, reply);
  stream.follow(daemon.telemetry.trace(filter, [&daemon, &stream](const dataplane::TracedPacket& packet) {
    stream.note_missed(packet.missed);
    stream.emit([&] { return traced_packet_json(daemon.router, packet); });
  }));
  stream.follow(
      daemon.router.neighbors().on_undeliverable([&daemon, filter, &stream](net::Bytes bytes, net::InterfaceId in) {
        trace_undeliverable(daemon.router, filter, stream, bytes, in);
      }));
  reply.go_live("tracing");
}

json::object captured_frame_json(dataplane::CapturedFrame frame, bool bare, std::size_t snap_length) {
  if (bare && frame.bytes.size() >= link_header) {
    frame.bytes = frame.bytes.subspan(link_header);
    frame.length -= link_header;
  }
  std::string data;
  const auto bytes = frame.bytes.first(std::min(snap_length, frame.bytes.size()));
  data.resize(2 * bytes.size());
  boost::algorithm::hex_lower(bytes.begin(), bytes.end(), data.begin());
  return {{"time_ns", frame.time.count()},
          {"direction", frame.outbound ? "out" : "in"},
          {"length", frame.length},
          {"data", data}};
}

/// The daemon only names the file. The client writes it, with its own rights.
void start_capture(const Daemon& daemon, const Arguments& arguments, Reply& reply) {
  constexpr std::size_t whole_frame = 262144;
  const auto interface = *chosen_interface(arguments, daemon.router.interfaces());
  const auto interface_name = *arguments.text("interface");
  if (!daemon.router.interfaces()[interface].has_link()) {
    throw std::runtime_error(fmt::format("{} is a loopback, which has no frames; try trace", interface_name));
  }
  const bool bare = daemon.router.interfaces()[interface].bare;
  const auto snap_length = arguments.number("snaplen", 14, whole_frame).value_or(whole_frame);
  auto& stream = LiveStream::open(daemon.scheduler, arguments, reply);
  try {
    stream.follow(daemon.telemetry.capture(interface, arguments.text("filter").value_or(""),
                                           [&stream, bare, snap_length](const dataplane::CapturedFrame& frame) {
                                             stream.note_missed(frame.missed);
                                             stream.emit([&] { return captured_frame_json(frame, bare, snap_length); });
                                           }));
  } catch (const std::invalid_argument& error) {
    throw UsageError(error.what());
  }
  reply.event([&] {
    return json::object{{"interface", interface_name},
                        {"link_type", bare ? "raw" : "ethernet"},
                        {"snaplen", snap_length},
                        {"write", string_or_null(arguments.text("write").value_or(""))}};
  });
  reply.go_live(fmt::format("capturing on {}", interface_name));
}

}  // namespace

void add_packet_commands(Grammar& grammar, const Daemon& daemon) {
  const auto names = interface_names(daemon.router.interfaces());
  grammar.add({
      .words = "trace",
      .help = "Follow live packets: route, next hop, or why each is dropped",
      .parameters = with_live_limits(
          {option("interface", "INTERFACE", "Only in or out through this one", names),
           option("source", "PREFIX", "Only from here"), option("destination", "PREFIX", "Only to here"),
           protocol_option("Only this one, by name or number"), flag("dropped", "Only dropped packets")}),
      .run = [&daemon](const Arguments& arguments, Reply& reply) { start_trace(daemon, arguments, reply); },
      .text = traced_packet_text,
  });
  grammar.add({
      .words = "capture",
      .help = "Write an interface's frames as pcapng",
      .parameters = with_live_limits({required("interface", "INTERFACE", "Its name", names),
                                      option("write", "FILE", "In place of standard output"),
                                      option("snaplen", "N", "Keep this many bytes of each frame"),
                                      rest("filter", "FILTER", "As for tcpdump; it comes last")}),
      .run = [&daemon](const Arguments& arguments, Reply& reply) { start_capture(daemon, arguments, reply); },
      .raw_events = true,
  });
}

}  // namespace hopd::mgmt
