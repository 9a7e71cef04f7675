#include "config/route_file/route_file.hpp"

#include <algorithm>
#include <boost/unordered/unordered_flat_map.hpp>
#include <utility>

#include "config/route_file/route_parser.hpp"

namespace hopd::config {
namespace {

struct TextHash {
  using is_transparent = void;
  std::size_t operator()(std::string_view text) const { return std::hash<std::string_view>{}(text); }
};

class RouteFileReader {
 public:
  RouteFileReader(const InterfaceIndex& interfaces, rib::StaticRoutes::Builder& routes, Report& report,
                  const RouteObserver& observer)
      : interfaces_(interfaces),
        routes_(routes),
        report_(report),
        observer_(observer),
        differences_(report),
        parser_(interfaces, [this](LinuxDifferences::Kind kind, std::string_view word) {
          differences_.note(kind, position_of(word));
        }) {}

  /// False when reading on would be useless.
  bool read_line(std::string_view line) {
    ++line_number_;
    if (line.size() > max_route_line) {
      report_.error({line_number_, 1}, "the line is longer than {} bytes; write one route on each line",
                    max_route_line);
      return false;
    }
    line_ = without_colours(line);
    try {
      if (!read_known_line()) read_new_line();
    } catch (BadLine& bad) {
      // It looks like a space, and joins two words into a wrong one.
      if (const std::size_t at = bad.word.find("\xc2\xa0"); at != std::string_view::npos) {
        bad = {bad.word.substr(at), "a no-break space, as web pages have them; use a plain space"};
      }
      report_.add_error(position_of(bad.word), std::move(bad.reason));
      state_ = State::skipping;
    }
    return within_limits() && !report_.full();
  }

  void finish_file() {
    finish_route();
    differences_.finish_prefix();
  }

 private:
  enum class State { between_routes, awaiting_next_hops, skipping };
  static constexpr std::size_t max_remembered = 65536;

  /// All of a route but its prefix.
  struct Described {
    std::uint32_t description = 0;
    LinuxDifferences::Rank rank;
  };

  /// The description for each text that followed a prefix.
  using Remembered = boost::unordered_flat_map<std::string, Described, TextHash, std::equal_to<>>;

  /// Ends a route whose next hops have lines of their own.
  void finish_route() {
    if (std::exchange(state_, State::between_routes) != State::awaiting_next_hops) return;
    if (const std::string fault = parser_.fault(); !fault.empty()) return report_.add_error(start_, fault);
    add(parser_.prefix(), describe(), start_);
  }

  void add(const net::IpPrefix& prefix, const Described& route, Position position) {
    routes_.add(prefix, route.description);
    differences_.note_route(prefix, route.rank, position);
    if (observer_) observer_(prefix, position);
  }

  /// `ip -color route` writes them to a file too.
  std::string_view without_colours(std::string_view line) {
    std::size_t start = line.find("\x1b[");
    if (start == std::string_view::npos) return line;
    uncoloured_.clear();
    for (; start != std::string_view::npos; start = line.find("\x1b[")) {
      const std::size_t end = line.find_first_not_of("0123456789;", start + 2);
      if (end == std::string_view::npos || line[end] != 'm') break;
      uncoloured_ += line.substr(0, start);
      line.remove_prefix(end + 1);
    }
    return uncoloured_ += line;
  }

  /// A big table has few different texts after the prefix, so most lines need no more than this.
  bool read_known_line() {
    const std::size_t space = std::min(line_.find(' '), line_.size());
    const std::string_view first = line_.substr(0, space);
    return first.find(':') == std::string_view::npos ? read_known_line<net::Ipv4Address>(first, line_.substr(space))
                                                     : read_known_line<net::Ipv6Address>(first, line_.substr(space));
  }

  template <typename Address>
  bool read_known_line(std::string_view first, std::string_view attributes) {
    const Remembered& remembered = remembered_[Address::family()];
    const auto known = remembered.find(attributes);
    if (known == remembered.end()) return false;
    const auto prefix = net::Prefix<Address>::parse(first);
    if (!prefix || !prefix->address().is_routable()) return false;
    finish_route();
    add(*prefix, known->second, {line_number_, 1});
    return true;
  }

  void read_new_line() {
    Words words{line_};
    const std::string_view first = words.peek();
    // `ip -details` describes a route's nexthop object on a line of its own.
    if (first.empty() || first == "nh_info") return;
    if (same_word(first, "nexthop")) {
      if (state_ == State::between_routes) {
        throw BadLine{first, "this next hop has no route; it must follow a line with a prefix and no 'via' or 'dev'"};
      }
      if (state_ == State::awaiting_next_hops) parser_.read_attributes(words);
      return;
    }
    finish_route();
    start_ = position_of(first);
    if (!parser_.read_destination(words)) {
      state_ = State::skipping;
      return;
    }
    const std::string_view attributes = words.rest();
    parser_.read_attributes(words);
    if (parser_.route().action == rib::Action::forward && parser_.route().paths.empty()) {
      state_ = State::awaiting_next_hops;
      return;
    }
    if (const std::string fault = parser_.fault(); !fault.empty()) throw BadLine{first, fault};
    if (parser_.comes_with_an_address()) return;
    const Described described = describe();
    add(parser_.prefix(), described, start_);
    if (parser_.ignores_paths()) state_ = State::skipping;
    if (!parser_.is_ordinary()) return;
    Remembered& remembered = remembered_[parser_.prefix().family()];
    if (remembered.size() == max_remembered) remembered.clear();
    remembered.emplace(attributes, described);
  }

  Described describe() {
    const rib::StaticRoute& route = parser_.route();
    const auto is_idle = [&](const rib::StaticPath& path) { return lacks_ipv6(parser_.prefix(), path, interfaces_); };
    if (std::ranges::any_of(route.paths, is_idle)) differences_.note(LinuxDifferences::Kind::no_ipv6, start_);
    const std::uint32_t description = routes_.describe(route);
    highest_description_ = std::max(highest_description_, description);
    return {description, {route.tos, route.distance, route.metric}};
  }

  bool within_limits() {
    const auto exceeds = [&](std::size_t count, std::size_t limit, std::string_view what) {
      if (count > limit) report_.error({line_number_, 1}, "too many {}; the limit is {}", what, limit);
      return count > limit;
    };
    return !exceeds(routes_.size(), rib::max_prefixes, "routes") && !exceeds(line_number_, max_route_lines, "lines") &&
           !exceeds(highest_description_ + 1, max_distinct_routes, "routes with different paths or metrics");
  }

  Position position_of(std::string_view word) const {
    return {line_number_, static_cast<std::uint32_t>(word.data() - line_.data() + 1)};
  }

  const InterfaceIndex& interfaces_;
  rib::StaticRoutes::Builder& routes_;
  Report& report_;
  const RouteObserver& observer_;
  LinuxDifferences differences_;
  RouteParser parser_;
  net::PerFamily<Remembered> remembered_;
  std::uint32_t highest_description_ = 0;
  std::string_view line_;
  std::string uncoloured_;
  std::uint32_t line_number_ = 0;
  State state_ = State::between_routes;

  /// Where the route that is being read began.
  Position start_;
};

}  // namespace

void read_route_file(TextFile& file, const InterfaceIndex& interfaces, rib::StaticRoutes::Builder& routes,
                     Report& report, const RouteObserver& observer) {
  RouteFileReader reader{interfaces, routes, report, observer};
  if (file.for_each_line(max_route_line, [&](std::string_view line) { return reader.read_line(line); })) {
    reader.finish_file();
  }
}

}  // namespace hopd::config
