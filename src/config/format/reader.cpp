#include "config/format/reader.hpp"

#include <algorithm>
#include <filesystem>
#include <utility>

#include "config/format/values.hpp"

namespace hopd::config {
namespace {

std::string unknown_key(std::string_view key, std::span<const std::string_view> keys) {
  // What follows the separator may be a secret, and is never shown.
  const std::string_view word = key.substr(0, key.find_first_of(":= "));
  const bool known = std::any_of(keys.begin(), keys.end(), [&](auto name) { return same_word(name, word); });
  if (known) return fmt::format("write '{}: VALUE', with a colon and then a space", word);
  return fmt::format("unknown key {}; {}", quote(word), suggest(word, keys));
}

template <typename Read>
void note_faults(Reader& reader, const Node& node, const Read& read) {
  if (reader.report.full()) return;
  const std::size_t errors_before = reader.report.error_count();
  read();
  if (reader.report.error_count() != errors_before) reader.faulty.insert(&node);
}

}  // namespace

void Reader::error(const Node& node, std::string_view message) {
  report.error(node.position, "{}{}{}", key, key.empty() ? "" : ": ", message);
}

std::string Reader::absolute_path(std::string_view path) const {
  if (path.starts_with("./")) path.remove_prefix(2);
  std::string named = path.starts_with('/') ? std::string{path} : folder + std::string{path};
  std::error_code ignored;
  if (!copies_in || (!path.starts_with('/') && std::filesystem::exists(named, ignored))) return named;
  for (const std::string& other : *copies_in) {
    std::string copy = other + named.substr(named.rfind('/') + 1);
    if (std::filesystem::is_regular_file(copy, ignored)) return copy;
  }
  return named;
}

bool Reader::expect_scalar(const Node& node) {
  if (node.is_scalar()) return true;
  error(node, node.kind == Node::Kind::empty  ? "the value is missing; give one, or remove the key"
              : node.kind == Node::Kind::list ? "expected a single value, not a list"
                                              : "expected a single value, not a section");
  return false;
}

bool Reader::expect_map(const Node& node) {
  if (node.kind == Node::Kind::map || (!node.is_scalar() && node.items.empty())) return true;
  error(node, node.is_scalar() ? "expected a section of 'key: value' entries, not a single value"
                               : "expected a section of 'key: value' entries, not a list; remove each '-' or '[ ]', "
                                 "and end each key with ':'");
  misspelled.insert(&node);
  return false;
}

void Reader::read_items(const Node& node, const std::function<void(const Node&)>& read) {
  if (node.is_scalar() || !node.entries.empty()) note_faults(*this, node, [&] { read(node); });
  for (const NodePtr& item : node.items) note_faults(*this, *item, [&] { read(*item); });
}

void Reader::read_entries(const Node& node, const std::function<void(const Entry&)>& read) {
  if (!expect_map(node)) return;
  for (const Entry& entry : node.entries) note_faults(*this, *entry.value, [&] { read(entry); });
}

void Reader::read_section(const Node& node, std::span<const std::string_view> keys, std::size_t required,
                          const std::function<void(std::size_t, const Node&)>& read) {
  const bool top_level = key.empty();
  const bool holds_secret = std::find(keys.begin(), keys.end(), "secret") != keys.end();
  std::vector<const Entry*> seen(keys.size());
  read_entries(node, [&](const Entry& entry) {
    // A place for anchors, as in Compose files.
    if (top_level && entry.key.starts_with("x-")) return;
    const auto known = std::find_if(keys.begin(), keys.end(), [&](auto name) { return same_word(name, entry.key); });
    const auto index = static_cast<std::size_t>(known - keys.begin());
    if (known == keys.end()) {
      // "{secret: a,b}" has the key "b".
      const bool may_be_secret = holds_secret && entry.value->kind == Node::Kind::empty;
      report.add_error(entry.position, may_be_secret ? "expected 'key: value'; quote a secret that holds a comma"
                                                     : unknown_key(entry.key, keys));
      misspelled.insert(&node);
    } else if (const Entry* first = std::exchange(seen[index], &entry)) {
      report.error(entry.position, "duplicate key '{}', first given on line {}; keep one of them", *known,
                   first->position.line);
    } else {
      const std::string_view outer = std::exchange(key, *known);
      read(index, *entry.value);
      key = outer;
    }
  });
  for (std::size_t i = 0; i < required && !misspelled.contains(&node); ++i) {
    if (seen[i] == nullptr) error(node, fmt::format("the key '{}' is missing; add it", keys[i]));
  }
}

Place Place::child(const Entry* entry) const {
  Place place = *this;
  place.given_ = entry != nullptr;
  if (entry != nullptr) {
    place.node_ = entry->value.get();
    place.key_position_ = entry->position;
  }
  return place;
}

Place Place::operator[](std::string_view key) const { return child(given_ ? node_->find(key) : nullptr); }

Place Place::operator[](std::size_t index) const {
  // A value that stands alone is its own first item.
  if (!given_ || index >= node_->items.size()) return *this;
  const Entry item{.value = node_->items[index], .position = node_->items[index]->position};
  return child(&item);
}

Place Place::find(const std::function<bool(std::string_view)>& is_wanted) const {
  const auto& entries = node_->entries;
  const auto found =
      std::find_if(entries.begin(), entries.end(), [&](auto& entry) { return is_wanted(trim(entry.key)); });
  return child(given_ && found != entries.end() ? &*found : nullptr);
}

}  // namespace hopd::config
