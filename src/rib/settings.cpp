#include "hopd/rib/settings.hpp"

#include <algorithm>
#include <utility>

namespace hopd::rib {

std::uint32_t StaticRoutes::Builder::describe(const StaticRoute& route) {
  return numbers_.try_emplace(route, static_cast<std::uint32_t>(numbers_.size())).first->second;
}

std::shared_ptr<const StaticRoutes> StaticRoutes::Builder::build() {
  auto routes = std::make_shared<StaticRoutes>();
  std::vector<bool> in_use(numbers_.size());
  for (const Item& item : items_) in_use[item.description] = true;
  std::vector<std::uint32_t> sorted_numbers(numbers_.size());
  for (const auto& [route, number] : std::exchange(numbers_, {})) {
    sorted_numbers[number] = static_cast<std::uint32_t>(routes->descriptions_.size());
    if (in_use[number]) routes->descriptions_.push_back(route);
  }

  std::vector<Item> items = std::exchange(items_, {});
  for (Item& item : items) item.description = sorted_numbers[item.description];
  if (!std::is_sorted(items.begin(), items.end())) std::sort(items.begin(), items.end());
  items.erase(std::unique(items.begin(), items.end()), items.end());
  routes->items_ = std::move(items);
  return routes;
}

bool Settings::operator==(const Settings& other) const {
  const StaticRoutes none;
  const bool same_routes = routes == other.routes || (routes ? *routes : none) == (other.routes ? *other.routes : none);
  return same_routes && resolve_via_default == other.resolve_via_default &&
         default_networks == other.default_networks && prefix_limit == other.prefix_limit;
}

}  // namespace hopd::rib
