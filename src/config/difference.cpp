#include "hopd/config/difference.hpp"

#include <boost/container/small_vector.hpp>

#include "config/sections/sections.hpp"
#include "config/yaml/print.hpp"

namespace hopd::config {
namespace {

/// A filter can have thousands, so only those are listed that lie between what both versions begin and end with.
void compare_rules(const std::string& key, std::span<const NodePtr> before, std::span<const NodePtr> after,
                   std::vector<Change>& changes) {
  const auto same = [](const NodePtr& left, const NodePtr& right) { return same_value(*left, *right); };
  const auto start = static_cast<std::size_t>(std::ranges::mismatch(before, after, same).in1 - before.begin());
  while (std::min(before.size(), after.size()) > start && same(before.back(), after.back())) {
    before = before.first(before.size() - 1);
    after = after.first(after.size() - 1);
  }
  for (std::size_t i = start; i < std::max(before.size(), after.size()); ++i) {
    const auto text = [i](auto rules) {
      return i < rules.size() ? std::optional{print_inline(*rules[i])} : std::nullopt;
    };
    Change change{fmt::format("{}.{}", key, i + 1), text(before), text(after)};
    if (change.before != change.after) changes.push_back(std::move(change));
  }
}

void compare_nodes(const std::string& key, const Node* before, const Node* after, std::vector<Change>& changes) {
  if (before != nullptr && after != nullptr && before->kind == Node::Kind::list && key.starts_with("filters.")) {
    return compare_rules(key, before->items, after->items, changes);
  }
  const auto is_map = [](const Node* node) { return node != nullptr && node->kind == Node::Kind::map; };
  if (!is_map(before) || !is_map(after)) {
    if (before != nullptr && after != nullptr && same_value(*before, *after)) return;
    const auto text = [](const Node* node) {
      return node == nullptr ? std::nullopt : std::optional{print_inline(*node)};
    };
    changes.push_back({key, text(before), text(after)});
    return;
  }
  std::map<std::string_view, std::pair<const Node*, const Node*>> values;
  for (const Entry& entry : before->entries) values[entry.key].first = entry.value.get();
  for (const Entry& entry : after->entries) values[entry.key].second = entry.value.get();
  for (const auto& [name, pair] : values) {
    compare_nodes(fmt::format("{}{}{}", key, key.empty() ? "" : ".", name), pair.first, pair.second, changes);
  }
}

/// Static routes are left out: they are compared by prefix, wherever they were written.
NodePtr settings_of(const Config& config) {
  std::vector<Entry> entries = config_format().write(config)->entries;
  std::erase_if(entries, [](const Entry& entry) { return entry.key == "routes" || entry.key == "route_files"; });
  return map_node(std::move(entries));
}

/// Walks a set of static routes, one prefix at a time.
class RouteCursor {
 public:
  using Routes = boost::container::small_vector<const rib::StaticRoute*, 2>;

  explicit RouteCursor(const rib::StaticRoutes* routes) : routes_(routes) {}

  bool at_end() const { return routes_ == nullptr || next_ == routes_->size(); }
  net::IpPrefix prefix() const { return routes_->item(next_).prefix; }

  Routes take(net::IpPrefix wanted) {
    Routes taken;
    for (; !at_end() && prefix() == wanted; ++next_) taken.push_back(&(*routes_)[routes_->item(next_)]);
    return taken;
  }

 private:
  const rib::StaticRoutes* routes_;
  std::size_t next_ = 0;
};

std::optional<std::string> text_of_routes(net::IpPrefix prefix, const RouteCursor::Routes& routes) {
  if (routes.empty()) return std::nullopt;
  static const Format<Route> format = route_section();
  std::vector<NodePtr> nodes;
  for (const rib::StaticRoute* route : routes) {
    const NodePtr whole = format.write({prefix, *route});
    // The first entry is the prefix, which the change's key names already.
    nodes.push_back(map_node({whole->entries.begin() + 1, whole->entries.end()}));
  }
  return print_inline(nodes.size() == 1 ? *nodes[0] : *list_node(nodes));
}

void compare_routes(RouteCursor before, RouteCursor after, Difference& difference) {
  std::size_t listed = 0;
  while (!before.at_end() || !after.at_end()) {
    const bool before_is_next = after.at_end() || (!before.at_end() && before.prefix() < after.prefix());
    const net::IpPrefix prefix = before_is_next ? before.prefix() : after.prefix();
    const RouteCursor::Routes old_routes = before.take(prefix);
    const RouteCursor::Routes new_routes = after.take(prefix);
    const auto same = [](const auto* left, const auto* right) { return *left == *right; };
    if (std::equal(old_routes.begin(), old_routes.end(), new_routes.begin(), new_routes.end(), same)) continue;
    ++(old_routes.empty()   ? difference.routes_added
       : new_routes.empty() ? difference.routes_removed
                            : difference.routes_changed);
    if (++listed > Difference::max_listed_routes) continue;
    difference.changes.push_back(
        {fmt::format("routes.{}", prefix), text_of_routes(prefix, old_routes), text_of_routes(prefix, new_routes)});
  }
}

std::map<std::string_view, const std::vector<net::IpPrefix>*> prefix_files_of(const Config& config) {
  std::map<std::string_view, const std::vector<net::IpPrefix>*> files;
  for (const filter::List& list : config.router.filters.lists) {
    for (const filter::Rule& rule : list.rules) {
      for (const auto& file : rule.source.files) files[file.path] = file.prefixes.get();
      for (const auto& file : rule.destination.files) files[file.path] = file.prefixes.get();
    }
  }
  return files;
}

/// Those that both name. Any other shows as a change of a rule.
void compare_prefix_files(const Config& before, const Config& after, std::vector<Change>& changes) {
  const auto old_files = prefix_files_of(before);
  for (const auto& [path, now] : prefix_files_of(after)) {
    const auto old = old_files.find(path);
    if (old == old_files.end() || *old->second == *now) continue;
    std::vector<net::IpPrefix> kept;
    std::ranges::set_intersection(*old->second, *now, std::back_inserter(kept));
    changes.push_back({std::string{path}, fmt::format("{} prefixes", old->second->size()),
                       fmt::format("{} prefixes ({} added, {} removed)", now->size(), now->size() - kept.size(),
                                   old->second->size() - kept.size())});
  }
}

/// The part of a configuration that is used only at the start.
Config startup_settings(const Config& config) {
  return {.dataplane = config.dataplane,
          .kernel = {.network_namespace = config.kernel.network_namespace},
          .control_socket = config.control_socket,
          .control_socket_group = config.control_socket_group,
          .metrics_listen = config.metrics_listen};
}

}  // namespace

std::string to_string(const Change& change) {
  if (!change.before) return fmt::format("+ {}: {}", change.key, change.after.value_or(""));
  if (!change.after) return fmt::format("- {}: {}", change.key, *change.before);
  if (change.before == change.after) return fmt::format("~ {}: {} (a secret changed)", change.key, *change.after);
  return fmt::format("~ {}: {} -> {}", change.key, *change.before, *change.after);
}

std::size_t Difference::routes_not_listed() const {
  const std::size_t total = routes_added + routes_removed + routes_changed;
  return total - std::min(total, max_listed_routes);
}

Difference compare(const Config& before, const Config& after) {
  Difference difference;
  compare_nodes("", settings_of(before).get(), settings_of(after).get(), difference.changes);
  compare_prefix_files(before, after, difference.changes);
  compare_routes(RouteCursor{before.router.rib.routes.get()}, RouteCursor{after.router.rib.routes.get()}, difference);
  return difference;
}

std::vector<std::string> needs_restart(const Config& running, const Config& next) {
  std::vector<std::string> reasons;
  for (const Change& change : compare(startup_settings(running), startup_settings(next)).changes) {
    reasons.push_back(fmt::format("{}: the change from {} to {} needs a restart", change.key,
                                  change.before.value_or("none"), change.after.value_or("none")));
  }
  return reasons;
}

}  // namespace hopd::config
