#include "sim/check/tally.hpp"

#include "sim/description/names.hpp"

namespace hopd::sim {

void Tally::add(Finding finding, std::string ending, net::IpPrefix destination, std::uint8_t tos) {
  Victims& victims = causes_[{finding.kind, std::move(finding.router), std::move(finding.message), std::move(ending)}];
  if (victims.prefixes.empty()) {
    victims.location = std::move(finding.location);
    victims.related = std::move(finding.related);
    std::erase(victims.related, victims.location);
  }
  victims.prefixes.insert(destination);
  victims.tos.insert(tos);
}

void Tally::move_to(std::vector<Finding>& findings) {
  for (auto& [cause, victims] : causes_) {
    const auto& [kind, router, beginning, ending] = cause;
    Finding finding{kind, std::move(victims.location), router, "", std::move(victims.related)};
    std::vector<std::string> names;
    for (const net::IpPrefix prefix : victims.prefixes) {
      // A default route stands for what no other does, and so hides none.
      if (!names.empty() && !finding.prefixes.back().is_default() && finding.prefixes.back().contains(prefix)) continue;
      finding.prefixes.push_back(prefix);
      names.push_back(to_string(prefix));
    }
    std::string subject = some_of(names);
    if (!victims.tos.contains(0)) {
      std::vector<std::string> values;
      values.reserve(victims.tos.size());
      for (const std::uint8_t tos : victims.tos) values.push_back(std::to_string(tos));
      subject += " with TOS " + some_of(values);
    }
    finding.message = fmt::format("{}{}{}", beginning, subject, ending);
    findings.push_back(std::move(finding));
  }
  causes_.clear();
}

}  // namespace hopd::sim
