#include "config/filters/filters.hpp"

namespace hopd::config {
namespace {

using Prefixes = std::vector<net::IpPrefix>;

class PrefixFileReader {
 public:
  /// False once there are too many prefixes or errors.
  bool fill(filter::Addresses& addresses, const Place& files) {
    total_ += addresses.prefixes.size();
    for (std::size_t i = 0; i < addresses.files.size() && !too_many(); ++i) {
      filter::PrefixFile& file = addresses.files[i];
      if (!files[i].ok()) continue;
      auto& known = by_path_[file.path];
      if (!known) known = read(file.path, files[i]);
      file.prefixes = known;
      total_ += known->size();
    }
    return !too_many() && errors.size() < Report::max_errors;
  }

  bool too_many() const { return total_ > filter::max_prefixes; }

  std::vector<Problem> errors;

 private:
  std::shared_ptr<const Prefixes> read(const std::string& path, const Place& place) {
    TextFile file{path};
    Report report{path};
    const std::size_t room = filter::max_prefixes - total_;
    Prefixes prefixes = read_prefixes(file, room, report);
    if (file.failure()) place.error("cannot read the prefix file {}: {}", quote(path), *file.failure());
    if (!file.failure() && report.error_count() == 0 && prefixes.empty()) {
      place.warn(fmt::format("{} holds no prefix, so it matches no packet", quote(path)));
    }
    for (Problem& problem : report.errors()) errors.push_back(std::move(problem));
    // One that was cut short must stay past the limit.
    if (prefixes.size() <= room) {
      std::ranges::sort(prefixes);
      prefixes.erase(std::unique(prefixes.begin(), prefixes.end()), prefixes.end());
    }
    return std::make_shared<const Prefixes>(std::move(prefixes));
  }

  std::map<std::string, std::shared_ptr<const Prefixes>> by_path_;
  std::size_t total_ = 0;
};

}  // namespace

Prefixes read_prefixes(TextFile& file, std::size_t most, Report& report) {
  constexpr std::size_t longest_line = 65536;
  Prefixes prefixes;
  decltype(Position::line) number = 0;
  file.for_each_line(longest_line, [&](std::string_view line) {
    ++number;
    if (line.size() > longest_line) {
      report.error({number, 1}, "the line is longer than {} bytes; expected one prefix", longest_line);
      return false;
    }
    // Published blocklists begin their comments with either.
    const std::string_view text = trim(line.substr(0, line.find_first_of("#;")));
    if (text.empty()) return true;
    const auto parsed = parse_prefix(text);
    if (parsed.value) {
      prefixes.push_back(*parsed.value);
    } else {
      report.add_error({number, 1}, parsed.reason);
    }
    return prefixes.size() <= most && !report.full();
  });
  return prefixes;
}

std::vector<Problem> read_prefix_files(filter::Settings& filters, const Place& root) {
  if (filters.lists.size() > filter::max_lists) return {};
  PrefixFileReader reader;
  for (filter::List& list : filters.lists) {
    const Place rules = root["filters"][list.name]["rules"];
    for (std::size_t i = 0; i < list.rules.size(); ++i) {
      filter::Rule& rule = list.rules[i];
      const Place place = rules[i];
      if (reader.fill(rule.source, place["source_file"]) && reader.fill(rule.destination, place["destination_file"])) {
        continue;
      }
      if (reader.too_many()) {
        place.key_error("too many prefixes; all rules together can have {}, and a file counts each time it is named",
                        filter::max_prefixes);
      }
      return reader.errors;
    }
  }
  return reader.errors;
}

}  // namespace hopd::config
