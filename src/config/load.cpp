#include <filesystem>
#include <utility>

#include "config/filters/filters.hpp"
#include "config/route_file/route_file.hpp"
#include "config/sections/sections.hpp"
#include "config/yaml/yaml.hpp"

namespace hopd::config {
namespace {

std::string folder_of(const std::string& path) {
  std::error_code ignored;
  const std::string absolute = std::filesystem::absolute(path, ignored).string();
  std::string folder = absolute.substr(0, absolute.rfind('/') + 1);
  while (folder.ends_with("/./")) folder.resize(folder.size() - 2);
  return folder;
}

/// Puts `routes` and the route files into the router's settings. Returns what was found inside those files.
Loaded gather_routes(Config& config, const InterfaceIndex& interfaces, const Place& root) {
  rib::StaticRoutes::Builder builder;
  for (const Route& route : config.routes) builder.add(route.prefix, route.route);
  Loaded found;
  std::set<std::string_view> files_read;
  for (std::size_t i = 0; i < config.route_files.size() && found.errors.size() < Report::max_errors; ++i) {
    const std::string& path = config.route_files[i];
    const Place place = root["route_files"][i];
    if (!place.ok() || !files_read.insert(path).second) continue;
    TextFile file{path};
    Report report{path};
    read_route_file(file, interfaces, builder, report);
    if (file.failure()) place.error("cannot read the route file {}: {}", quote(path), *file.failure());
    for (Problem& problem : report.errors()) found.errors.push_back(std::move(problem));
    for (Problem& problem : report.warnings()) found.warnings.push_back(std::move(problem));
  }
  if (builder.size() > 0) config.router.rib.routes = builder.build();
  return found;
}

Loaded load_text(const std::string& text, const std::string& path, const std::optional<Elsewhere>& elsewhere) {
  Report report{path};
  if (text.size() > max_file_size) {
    report.error({1, 1}, "the file is larger than {} MiB; move long lists of routes to route_files",
                 max_file_size >> 20);
    return {.errors = report.errors()};
  }
  const NodePtr root = parse_yaml(text, report);
  if (!root) return {.errors = report.errors()};

  auto config = std::make_shared<Config>();
  Reader reader{report, folder_of(path)};
  if (elsewhere) reader.copies_in = elsewhere->folders;
  config_format().read(*root, *config, reader);
  config->secret_files = std::move(reader.secret_files);
  Loaded in_other_files;
  // Past the limit on errors, settings have been left unread.
  if (!report.full()) {
    const InterfaceIndex interfaces{config->router.interfaces};
    const Place place{reader, *root};
    check_config(*config, interfaces, place);
    if (place["interfaces"].given()) in_other_files = gather_routes(*config, interfaces, place);
    std::ranges::move(read_prefix_files(config->router.filters, place), std::back_inserter(in_other_files.errors));
    const auto is_sound = [&] { return report.error_count() == 0 && in_other_files.errors.empty(); };
    if (is_sound()) compile_filters(config->router.filters, place);
    if (is_sound()) {
      warn_of_filters(config->router, interfaces, place);
      warn_of_idle_bfd(config->router, place);
      warn_of_routing(*config, interfaces, place);
    }
  }

  Loaded loaded{.errors = report.errors(), .warnings = report.warnings()};
  loaded.errors.insert(loaded.errors.end(), in_other_files.errors.begin(), in_other_files.errors.end());
  loaded.warnings.insert(loaded.warnings.end(), in_other_files.warnings.begin(), in_other_files.warnings.end());
  if (loaded.errors.empty()) loaded.config = std::move(config);
  if (elsewhere) loaded.document = root;
  return loaded;
}

Loaded load_file(TextFile file, const std::string& path, const std::optional<Elsewhere>& elsewhere) {
  try {
    std::string text;
    while (text.size() <= max_file_size && file.read_more(text)) {
    }
    if (file.failure()) return {.errors = {{path, {}, "cannot read the file: " + *file.failure()}}};
    Loaded loaded = load_text(text, path, elsewhere);
    Report causes{path};
    if (!loaded.config && text.size() <= max_file_size) report_unquoted_addresses(text, causes);
    return causes.error_count() == 0 ? loaded : Loaded{.errors = causes.errors()};
  } catch (const std::bad_alloc&) {
    return {.errors = {{path, {}, "there is not enough memory to load the file and its routes"}}};
  }
}

}  // namespace

Loaded load(const std::string& path, const std::optional<Elsewhere>& elsewhere) {
  return load_file(TextFile{path}, path, elsewhere);
}

Loaded load_bytes(std::string_view bytes, const std::string& path, const std::optional<Elsewhere>& elsewhere) {
  return load_file(TextFile::holding(bytes), path, elsewhere);
}

}  // namespace hopd::config
