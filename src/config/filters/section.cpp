#include <cctype>

#include "config/filters/filters.hpp"
#include "hopd/filter/names.hpp"

namespace hopd::config {
namespace {

bool is_digits(std::string_view text) { return text.find_first_not_of("0123456789") == std::string_view::npos; }

Parsed<std::string> parse_filter_name(std::string_view name) {
  constexpr std::size_t longest = 63;
  const auto allowed = [](unsigned char c) { return std::isalnum(c) != 0 || c == '-' || c == '_' || c == '.'; };
  if (!name.empty() && name.size() <= longest && std::ranges::all_of(name, allowed)) return std::string{name};
  return Invalid{
      fmt::format("{} is not a name; expected 1 to {} letters, digits, '-', '_' and '.'", quote(name), longest)};
}

Format<std::string> rule_name() {
  const auto parse = [](std::string_view name) -> Parsed<std::string> {
    if (name.empty() || (!is_digits(name) && name != "default")) return parse_filter_name(name);
    return Invalid{fmt::format("{} is what a rule without a name is called; choose another", quote(name))};
  };
  return scalar<std::string>(parse, text().write, schema::of_type("string"));
}

/// One value or a list. An empty list would read as "no packet" and act as "every packet".
template <typename T>
Format<std::vector<T>> one_or_more(const Format<T>& item) {
  const Format<std::vector<T>> many = list(item);
  const auto read = [many](const Node& node, std::vector<T>& out, Reader& reader) {
    many.read(node, out, reader);
    if (out.empty()) reader.error(node, "there is no value; give one, or remove the key to match any");
  };
  const auto write = [many, item](const std::vector<T>& values) {
    return values.empty() ? empty_node() : values.size() == 1 ? item.write(values[0]) : many.write(values);
  };
  return {read, write, many.schema};
}

/// `of_number` makes a value of a number up to `highest`.
template <typename T, typename OfNumber, typename Text>
Format<T> name_or_number(std::span<const filter::Named<T>> names, std::uint8_t highest, OfNumber of_number,
                         Text text_of) {
  std::vector<std::string_view> words;
  for (const auto& known : names) words.push_back(known.name);
  const auto parse = [=](std::string_view text) -> Parsed<T> {
    if (!text.empty() && is_digits(text.substr(0, 1))) {
      const auto number = parse_number(text, 0, highest);
      if (!number.value) return Invalid{number.reason};
      return of_number(static_cast<std::uint8_t>(*number.value));
    }
    const auto position = parse_keyword(text, words);
    if (!position.value) return Invalid{fmt::format("{}, or a number up to {}", position.reason, highest)};
    return names[*position.value].value;
  };
  const auto write = [text_of](const T& value) {
    const std::string text = text_of(value);
    return scalar_node(text, is_digits(text) ? Node::Kind::literal : Node::Kind::text);
  };
  return scalar<T>(parse, write, schema::any_of({schema::words(words), schema::integer(0, highest)}));
}

Parsed<filter::PortRange> parse_port_range(std::string_view text) {
  const std::size_t dash = text.find('-');
  const auto first = parse_number(trim(text.substr(0, dash)), 0, UINT16_MAX);
  const auto last = dash == std::string_view::npos ? first : parse_number(trim(text.substr(dash + 1)), 0, UINT16_MAX);
  if (!first.value || !last.value) {
    return Invalid{fmt::format("{} is not a port; expected 0 to 65535, or a range such as 2200-2299", quote(text))};
  }
  if (*first.value > *last.value) {
    return Invalid{fmt::format("{} runs backwards; write {}-{}", quote(text), *last.value, *first.value)};
  }
  return filter::PortRange{static_cast<std::uint16_t>(*first.value), static_cast<std::uint16_t>(*last.value)};
}

Format<filter::PortRange> port_range() {
  const auto write = [](filter::PortRange ports) {
    return ports.first == ports.last ? number_node(ports.first) : scalar_node(to_string(ports));
  };
  return scalar<filter::PortRange>(
      parse_port_range, write,
      schema::any_of({schema::integer(0, UINT16_MAX), schema::matching(R"(^\d+( *- *\d+)?$)")}));
}

Format<filter::Action> filter_action() {
  using enum filter::Action;
  return keyword<filter::Action>({{name(accept), accept}, {name(drop), drop}, {name(reject), reject}});
}

Format<filter::Fragments> fragments() {
  const auto spelled = [](filter::Fragments which) { return std::pair{name(which), which}; };
  using enum filter::Fragments;
  Format<filter::Fragments> format =
      keyword<filter::Fragments>({spelled(any), spelled(none), spelled(first), spelled(later)});
  format.write = [write = format.write](filter::Fragments which) {
    return which == any || which == none ? boolean().write(which == any) : write(which);
  };
  return format;
}

Format<filter::Rule> rule_section() {
  using S = filter::Rule;
  using A = filter::Addresses;
  const auto prefixes = one_or_more(prefix());
  const auto files = one_or_more(member(&filter::PrefixFile::path, path()));
  const auto ports = one_or_more(port_range());
  const auto protocol = name_or_number(filter::protocol_names(), UINT8_MAX, std::identity{}, filter::protocol_text);
  const auto dscp = name_or_number(filter::dscp_names(), 63, std::identity{}, filter::dscp_text);
  const auto in_both = [](std::uint8_t type) { return filter::IcmpType{type, type}; };
  const auto icmp_type = name_or_number(filter::icmp_type_names(), UINT8_MAX, in_both, filter::icmp_type_text);
  return section<S>(
      {
          field("action", &S::action, filter_action(), "Pass the packet, drop it, or drop it with an ICMP error."),
          field("name", &S::name, rule_name(), "For counters, traces and the log. Default: the rule's number."),
          lift(&S::source, field("source", &A::prefixes, prefixes, "Prefixes of either family.")),
          lift(&S::source, field("source_file", &A::files, files, "Files of more sources, a prefix to a line.")),
          lift(&S::destination, field("destination", &A::prefixes, prefixes, "Prefixes of either family.")),
          lift(&S::destination, field("destination_file", &A::files, files, "Files of more destinations.")),
          field("protocol", &S::protocols, one_or_more(protocol), "The protocol after any extension headers."),
          field("source_port", &S::source_ports, ports, "Ports, and ranges such as 1024-65535."),
          field("destination_port", &S::destination_ports, ports, "Ports, and ranges such as 2200-2299."),
          field("established", &S::established, optional(boolean()), "TCP with ACK or RST; or with neither."),
          field("icmp_type", &S::icmp_types, one_or_more(icmp_type), "Types of ICMP and ICMPv6."),
          field("dscp", &S::dscps, one_or_more(dscp), "Code points of differentiated services."),
          field("fragment", &S::fragments, one_or_more(fragments()), "Any fragment, none, first ones or later ones."),
          field("rate", &S::rate, optional(number<std::uint32_t>(1, filter::max_rate)),
                "Packets a second. The excess is dropped."),
          field("log", &S::log, boolean(), "Log some of the packets that match."),
      },
      1);
}

}  // namespace

Format<std::string> filter_name() { return scalar<std::string>(parse_filter_name, text().write, text().schema); }

Format<filter::Settings> filters_section() {
  using S = filter::List;
  const auto one =
      section<S>({field("default", &S::default_action, filter_action(), "For a packet that no rule matches."),
                  field("rules", &S::rules, list(rule_section()), "The first that matches decides.")},
                 1);
  return member(&filter::Settings::lists, keyed_list(&S::name, filter_name(), one));
}

}  // namespace hopd::config
