#include <cctype>

#include "config/sections/sections.hpp"

namespace hopd::config {
namespace {

using link::PortKind;

Parsed<std::string> parse_kernel_name(std::string_view text) {
  constexpr std::size_t longest = 15;
  // A comma would end the name in the driver's arguments.
  const auto allowed = [](unsigned char c) { return c > ' ' && c != '/' && c != ':' && c != ','; };
  if (!text.empty() && text.size() <= longest && std::all_of(text.begin(), text.end(), allowed))
    return std::string{text};
  return Invalid{
      fmt::format("{} is not a Linux interface; expected a name as 'ip link' shows it, of at most {} characters",
                  quote(text), longest)};
}

/// With its domain and in lower case, so that one device has one name. Driver arguments may follow a comma.
Parsed<std::string> parse_pci_address(std::string_view text) {
  constexpr std::string_view shape = "xxxx:xx:xx.x";
  const std::string_view given = text.substr(0, text.find(','));
  std::string address = fmt::format("{}{}", given.size() == shape.size() - 5 ? "0000:" : "", given);
  for (char& c : address) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  const auto fits = [](unsigned char c, unsigned char wanted) {
    return wanted == 'x' ? std::isxdigit(c) != 0 : c == wanted;
  };
  if (std::equal(address.begin(), address.end(), shape.begin(), shape.end(), fits)) {
    return address.append(text.substr(given.size()));
  }
  return Invalid{fmt::format("{} is not a PCI address; expected one such as 0000:03:00.0", quote(text))};
}

Field<link::PortName> port_kind(std::string_view key, PortKind kind, const Format<std::string>& device,
                                std::string_view help) {
  const auto read = [=](const Node& node, link::PortName& out, Reader& reader) {
    out.kind = kind;
    device.read(node, out.device, reader);
  };
  const auto write = [=](const link::PortName& port) {
    return port.kind == kind ? device.write(port.device) : empty_node();
  };
  return {key, help, {read, write, device.schema}};
}

}  // namespace

Format<link::PortName> port_name(PortRole role) {
  const auto kernel_name = scalar<std::string>(parse_kernel_name, text().write, text().schema);
  const auto pci_address = scalar<std::string>(parse_pci_address, text().write, schema::of_type("string"));
  std::vector kinds{
      port_kind("linux", PortKind::kernel, kernel_name, "An existing Linux interface."),
      port_kind("pci", PortKind::pci, pci_address, "The address of a NIC that is bound to a DPDK driver."),
      port_kind("tap", PortKind::tap, kernel_name, "A TAP interface that hopd creates."),
      port_kind("vdev", PortKind::vdev, text(), "A DPDK virtual device, with its arguments."),
  };
  if (role == PortRole::any) kinds.push_back(port_kind("bond", PortKind::bond, name_of("a bond"), "One of 'bonds'."));
  Format<link::PortName> format = section(kinds);
  format.read = [read = format.read, role](const Node& node, link::PortName& out, Reader& reader) {
    if (node.entries.size() == 1) return read(node, out, reader);
    reader.error(node,
                 fmt::format("expected one of {{linux: NAME}}, {{pci: ADDRESS}}, {{tap: NAME}}{} or {{vdev: DEVICE}}",
                             role == PortRole::any ? ", {bond: NAME}" : ""));
  };
  format.schema = schema::with(format.schema, {{"minProperties", number_node(1)}, {"maxProperties", number_node(1)}});
  return format;
}

}  // namespace hopd::config
