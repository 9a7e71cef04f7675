#include <fcntl.h>

#include <atomic>
#include <boost/json/parse.hpp>
#include <cerrno>

#include "config/filters/filters.hpp"
#include "config/route_file/route_file.hpp"
#include "fuzz/targets.hpp"
#include "hopd/config/difference.hpp"
#include "hopd/dataplane/telemetry.hpp"
#include "hopd/filter/classifier.hpp"
#include "hopd/mgmt/reloader.hpp"
#include "hopd/sim/check.hpp"
#include "mgmt/commands/commands.hpp"
#include "mgmt/server/session.hpp"
#include "rig/rig.hpp"
#include "support/seeds.hpp"

namespace hopd::fuzz {
namespace {

std::atomic<bool> files_hidden = false;

/// A configuration can name any file, and the fuzzer has no business with this machine's.
struct HiddenFiles {
  HiddenFiles() { files_hidden = true; }
  ~HiddenFiles() { files_hidden = false; }
};

constexpr std::string_view running_configuration = R"(
interfaces:
  lan: {port: {linux: eth1}, addresses: [192.0.2.1/24, "2001:db8:1::1/64"], neighbors: {192.0.2.9: "02:00:00:00:00:09"}}
  wan: {port: {linux: eth2}, addresses: [198.51.100.1/24], filter_in: edge, filter_out: edge, reverse_path: loose}
  core: {port: {linux: eth3}, ipv6: true}
filters: {edge: {default: accept, rules: [{action: reject, destination_port: 22}]}}
routes:
- {prefix: 10.0.0.0/20, via: 192.0.2.9, bfd: true}
- {prefix: 11.0.0.0/20, via: 10.0.0.1}
- {prefix: 12.0.0.0/20, via: "3fff::1"}
- {prefix: "3fff::/20", via: "fe80::2%core"}
rip: {interfaces: {lan: {}}}
ospf: {areas: {0: {interfaces: {wan: {}}}}}
)";

const std::shared_ptr<const config::Config>& running_config() {
  static const auto loaded = config::load_bytes(running_configuration, "/hopd.yaml").config;
  require(loaded != nullptr, "the fixed configuration loads");
  return loaded;
}

void run_router_with(const router::Settings& settings) {
  rig::Rig rig;
  rig.router().configure({});
  rig.router().configure(settings);
  rig.advance(2s);
  require(rig.router().settled(), "the router settles");
  if (!settings.rib.routes) return;
  for (std::size_t i = 0; i < settings.rib.routes->size(); ++i) {
    const rib::StaticRoutes::Item item = settings.rib.routes->item(i);
    for (const rib::StaticPath& path : (*settings.rib.routes)[item].paths) {
      require(rib::why_unroutable(item.prefix, path.gateway).empty(), "what loads is routable");
    }
  }
}

class IdleDataplane final : public dataplane::Telemetry {
  dataplane::Status status() const override { return {}; }
  net::Subscription trace(const dataplane::TraceFilter&, std::function<void(const dataplane::TracedPacket&)>) override {
    return {};
  }
  net::Subscription capture(net::InterfaceId, const std::string&,
                            std::function<void(const dataplane::CapturedFrame&)>) override {
    return {};
  }
};

/// All that the daemon's commands work on.
struct CommandedRouter {
  CommandedRouter() {
    rig.router().configure(running_config()->router);
    mgmt::add_commands(grammar, daemon, counters);
  }

  HiddenFiles hidden;
  rig::Rig rig;
  IdleDataplane dataplane;
  mgmt::Reloader reloader{
      rig.scheduler(), rig.log, {[](const config::Config&) {}, [] { return true; }}, "/hopd.yaml", running_config()};
  mgmt::Daemon daemon{rig.scheduler(), rig.router(), dataplane, reloader};
  mgmt::ClientCounters counters;
  mgmt::Grammar grammar;
};

}  // namespace

void fuzz_route_file(net::Bytes input) {
  router::Settings settings = running_config()->router;
  config::TextFile file = config::TextFile::holding(as_text(input));
  rib::StaticRoutes::Builder routes;
  config::Report report{"routes"};
  config::read_route_file(file, config::InterfaceIndex{settings.interfaces}, routes, report);
  for (const config::Problem& error : report.errors()) require(config::is_utf8(error.message), "errors are text");
  if (report.error_count() != 0 || routes.size() == 0) return;
  settings.rib.routes = routes.build();
  run_router_with(settings);
}

void fuzz_prefix_file(net::Bytes input) {
  config::TextFile file = config::TextFile::holding(as_text(input));
  config::Report report{"prefixes"};
  const std::vector<filter::Rule> rules{{.source = {config::read_prefixes(file, filter::max_prefixes, report)}}};
  for (const config::Problem& error : report.errors()) require(config::is_utf8(error.message), "errors are text");
  filter::Budget budget{filter::max_bytes};
  const filter::Classifier classifier{rules, budget};
  for (const net::IpPrefix prefix : rules[0].source.prefixes) {
    require(classifier.first_match({.source = prefix.last(), .destination = prefix.last()}) == 0,
            "each prefix matches");
  }
}

/// What is accepted must also print, load again and run.
void fuzz_config(net::Bytes input) {
  const HiddenFiles hidden;
  const config::Loaded loaded = config::load_bytes(as_text(input), "/hopd.yaml");
  require((loaded.config == nullptr) == !loaded.errors.empty(), "a refusal has a reason");
  for (const config::Problem& error : loaded.errors) require(config::is_utf8(error.message), "errors are text");
  if (!loaded.config) return;

  const std::string printed = config::to_yaml(*loaded.config);
  for (const std::string& text : {printed, config::to_json(*loaded.config)}) {
    const config::Loaded again = config::load_bytes(text, "/hopd.yaml");
    require(again.config && config::to_yaml(*again.config) == printed, "this loads again to the same:\n" + text);
  }
  config::compare(*running_config(), *loaded.config);
  run_router_with(loaded.config->router);
}

/// network.yaml, and up to three routers' files. What loads must also run and be checked.
void fuzz_network(net::Bytes input) {
  const HiddenFiles hidden;
  const std::vector<net::Buffer> parts = split(input, 4);
  std::vector<sim::FileText> files;
  files.reserve(parts.size());
  for (const net::Buffer& part : parts) {
    files.push_back({files.empty() ? "network.yaml" : fmt::format("r{}.yaml", files.size()), as_text(part)});
  }
  const sim::LoadedDescription loaded = sim::load_description("/network", files);
  require((loaded.description == nullptr) == !loaded.errors.empty(), "a refusal has a reason");
  for (const config::Problem& error : loaded.errors) require(config::is_utf8(error.message), "errors are text");
  if (!loaded.description) return;

  // To settle may take days of virtual time, with the timers that a file can set.
  sim::Simulation simulation{*loaded.description};
  simulation.fabric().run_for(3s);
  simulation.fail({0});
  simulation.restore({0});
  simulation.fabric().run_for(3s);
  for (const sim::Finding& finding : sim::check(simulation)) require(finding.location.line > 0, "a finding has a line");
}

/// All that one client sends, in two reads. A command that goes on for ever loses its client after some seconds.
void fuzz_request(net::Bytes input) {
  using Next = mgmt::Conversation::Next;
  CommandedRouter router;
  mgmt::Session session{router.grammar, router.counters};
  std::string_view unsent = as_text(input);
  std::string output;
  for (int waits = 0; waits < 5;) {
    const Next next = session.step(output);
    if (next == Next::close) break;
    if (next == Next::read) {
      const std::string_view piece = unsent.substr(0, input.size() / 2 + 1);
      unsent.remove_prefix(piece.size());
      session.receive(piece);
    } else if (next == Next::wait) {
      router.rig.advance(1s);
      ++waits;
    }
  }
  require(config::is_utf8(output), "replies are text");
  for (std::string_view rest = output; rest.find('\n') != rest.npos; rest.remove_prefix(rest.find('\n') + 1)) {
    boost::json::error_code error;
    boost::json::parse(rest.substr(0, rest.find('\n')), error);
    require(!error, "each line of a reply is JSON");
  }
}

void record_request_seeds() {
  const CommandedRouter router;
  for (const mgmt::Command* command : router.grammar.starting_with({})) {
    std::string line = command->words;
    for (const mgmt::Parameter& parameter : command->parameters) {
      using enum mgmt::Parameter::Kind;
      if (parameter.kind != required) test::keep_seed("request", fmt::format("{{\"command\":\"{}\"}}\n", line));
      if (parameter.kind == option || parameter.kind == flag) line += " " + parameter.name;
      if (parameter.kind == flag) continue;
      const auto suggested = parameter.suggestions ? parameter.suggestions() : mgmt::Words{};
      const bool is_address = parameter.value == "ADDRESS" || parameter.value == "PREFIX";
      line += " " + (!suggested.empty() ? suggested.front() : is_address ? "192.0.2.1" : "1");
    }
    test::keep_seed("request", fmt::format("{{\"command\":\"{}\"}}\n", line));
  }
  for (const char* line :
       {"show ipv6 route within 3fff::/16", "show fib ::/0", "lookup 3fff::1", "lookup fe80::2%core"}) {
    test::keep_seed("request", fmt::format("{{\"command\":\"{}\"}}\n", line));
  }
}

}  // namespace hopd::fuzz

/// The linker sends the project's calls of `open` here. None of them creates a file.
extern "C" int __wrap_open(const char* path, int flags) {
  if (!hopd::fuzz::files_hidden) return ::openat(AT_FDCWD, path, flags, 0600);
  errno = ENOENT;
  return -1;
}
