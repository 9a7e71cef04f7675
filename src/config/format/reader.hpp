#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <span>

#include "config/report.hpp"
#include "config/yaml/node.hpp"

namespace hopd::config {

/// The state of reading one tree into settings.
struct Reader {
  Report& report;
  /// What relative paths start from. It ends with a slash.
  std::string folder;
  /// The key whose value is being read, for messages.
  std::string_view key;
  /// The name that the section being read is listed under, such as an interface's.
  std::string_view section_name;
  /// Values with an error somewhere inside. Their settings hold defaults, which must not cause further errors.
  std::set<const Node*> faulty;
  /// Sections with a key that was not understood, and so with one that only seems to be missing.
  std::set<const Node*> misspelled;
  /// The file that each secret came from, by secret.
  std::map<std::string, std::string> secret_files;
  /// Set when the file is not read on its router: the folders that may hold copies of the files that it names.
  std::optional<std::vector<std::string>> copies_in;

  void error(const Node& node, std::string_view message);
  std::string absolute_path(std::string_view path) const;

  /// These report a node of another kind. An empty value is an empty map.
  bool expect_scalar(const Node& node);
  bool expect_map(const Node& node);

  /// Calls `read` for each item of a list, or for a value that stands alone.
  void read_items(const Node& node, const std::function<void(const Node&)>& read);
  /// Calls `read` for each entry of a map.
  void read_entries(const Node& node, const std::function<void(const Entry&)>& read);
  /// Calls `read` with the index of each entry's key in `keys`, whose first `required` ones must be there.
  void read_section(const Node& node, std::span<const std::string_view> keys, std::size_t required,
                    const std::function<void(std::size_t, const Node&)>& read);
};

/// Where a setting stands in the file, for errors that only show once everything is read. The place of a key that
/// is not there is that of its section.
class Place {
 public:
  Place(Reader& reader, const Node& root) : reader_(&reader), node_(&root), key_position_(root.position) {}

  Place operator[](std::string_view key) const;
  /// An item of a list.
  Place operator[](std::size_t index) const;
  /// The entry whose key, once trimmed and parsed by the caller's rule, is the wanted one.
  Place find(const std::function<bool(std::string_view)>& is_wanted) const;

  bool given() const { return given_; }
  /// Whether the setting is what the file meant.
  bool ok() const { return given_ ? !reader_->faulty.contains(node_) : !reader_->misspelled.contains(node_); }
  Position position() const { return given_ && node_->is_scalar() ? node_->position : key_position_; }
  std::string_view text() const { return given_ ? std::string_view{node_->text} : std::string_view{}; }

  /// Says nothing about a value that has an error already.
  template <typename... Args>
  void error(fmt::format_string<const Args&...> format, const Args&... args) const {
    if (ok()) reader_->report.error(position(), format, args...);
  }
  template <typename... Args>
  void key_error(fmt::format_string<const Args&...> format, const Args&... args) const {
    reader_->report.error(key_position_, format, args...);
  }
  void warn(std::string message) const { reader_->report.warn(key_position_, std::move(message)); }
  /// There are so many errors that no more are listed.
  bool gave_up() const { return reader_->report.full(); }

 private:
  Place child(const Entry* entry) const;

  Reader* reader_;
  const Node* node_;
  Position key_position_;
  bool given_ = true;
};

}  // namespace hopd::config
