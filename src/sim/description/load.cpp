#include <algorithm>
#include <filesystem>

#include "config/text_file.hpp"
#include "config/yaml/yaml.hpp"
#include "sim/description/draft.hpp"

namespace hopd::sim {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view network_file_stem = "network";

struct FolderFile {
  fs::path name;
  /// Nothing: it is on the disk.
  std::optional<std::string_view> bytes;
};

bool is_router_name(std::string_view name) {
  const auto is_allowed = [](unsigned char c) { return c > ' ' && c != ':' && c != 0x7f; };
  return config::is_utf8(name) && !name.starts_with('-') && std::ranges::all_of(name, is_allowed);
}

void add_router(const fs::path& folder, const FolderFile& file, Draft& draft) {
  const std::string name = file.name.stem();
  const std::string path = folder / file.name;
  std::vector<Description::Router>& routers = draft.description.routers;
  if (!is_router_name(name)) {
    return draft.errors.push_back(
        {folder,
         {},
         fmt::format("{} cannot name a router; rename the file, without spaces, colons or a leading dash",
                     config::quote(name))});
  }
  if (!routers.empty() && routers.back().name == name) {
    return draft.errors.push_back(
        {path, {}, fmt::format("{} is also {}; keep one of the files", name, routers.back().file)});
  }

  std::error_code ignored;
  const fs::path absolute = fs::absolute(folder, ignored);
  const config::Elsewhere elsewhere{{absolute / name / "", absolute / ""}};
  config::Loaded loaded = file.bytes ? config::load_bytes(*file.bytes, path, elsewhere) : config::load(path, elsewhere);
  std::ranges::move(loaded.errors, std::back_inserter(draft.errors));
  std::ranges::move(loaded.warnings, std::back_inserter(draft.warnings));
  if (!loaded.config) return;

  routers.push_back({name, path, loaded.config, loaded.config->router, std::make_shared<Locator>(path, loaded)});
  for (const link::InterfaceSettings& interface : loaded.config->router.interfaces) {
    routers.back().interfaces[interface.name];
    for (const net::InterfaceAddress& own : interface.addresses) {
      if (!own.address.is_link_local()) draft.owners[own.address].emplace_back(routers.size() - 1, interface.name);
    }
  }
}

void add_network_file(const fs::path& folder, const FolderFile& source, Draft& draft) {
  const std::string path = folder / source.name;
  config::TextFile file = source.bytes ? config::TextFile::holding(*source.bytes) : config::TextFile{path};
  std::string text;
  while (text.size() <= config::max_file_size && file.read_more(text)) {
  }
  if (file.failure()) return draft.errors.push_back({path, {}, "cannot read the file: " + *file.failure()});
  if (text.size() > config::max_file_size) {
    return draft.errors.push_back(
        {path, {}, fmt::format("the file is larger than {} MiB", config::max_file_size >> 20)});
  }
  read_network_file(text, path, draft);
}

LoadedDescription load_files(const fs::path& folder, std::vector<FolderFile> files) {
  std::ranges::sort(files, {}, [](const FolderFile& file) { return std::pair{file.name.stem().string(), file.name}; });
  Draft draft;
  const FolderFile* network_file = nullptr;
  for (const FolderFile& file : files) {
    if (file.name.stem() != network_file_stem) {
      add_router(folder, file, draft);
    } else if (std::exchange(network_file, &file) != nullptr) {
      draft.errors.push_back({folder / file.name, {}, "there is also a network.yaml; keep one of the files"});
    }
  }
  if (draft.errors.empty() && draft.description.routers.empty()) {
    draft.errors.push_back({folder, {}, "there is no router; the folder needs a file NAME.yaml for each"});
  }
  // What it says of a router that did not load would only add errors.
  if (draft.errors.empty() && network_file != nullptr) add_network_file(folder, *network_file, draft);
  if (!draft.errors.empty()) return {nullptr, std::move(draft.errors), std::move(draft.warnings)};

  find_links(draft);
  find_edges(draft);
  make_ports(draft);
  connect_tunnels(draft);
  stand_in_for_secrets(draft.description);
  std::ranges::stable_sort(draft.warnings, {},
                           [](const config::Problem& one) { return std::tie(one.file, one.position); });
  return {std::make_shared<const Description>(std::move(draft.description)), {}, std::move(draft.warnings)};
}

}  // namespace

const std::vector<net::InterfaceAddress>& addresses_of(const Description::Router& router,
                                                       const link::InterfaceSettings& interface) {
  return (interface.unnumbered.empty() ? interface : *router.find_interface(interface.unnumbered)).addresses;
}

LoadedDescription load_description(const std::string& folder) {
  std::vector<FolderFile> files;
  std::error_code error;
  for (fs::directory_iterator entry{folder, error}, end; !error && entry != end; entry.increment(error)) {
    const fs::path name = entry->path().filename();
    const bool is_yaml = name.extension() == ".yaml" || name.extension() == ".yml";
    if (is_yaml && !name.string().starts_with('.')) files.push_back({name});
  }
  if (!error) return load_files(folder, std::move(files));
  return {.errors = {{folder,
                      {},
                      fmt::format("cannot read the folder: {}; give one with a file NAME.yaml for each router",
                                  error.message())}}};
}

LoadedDescription load_description(const std::string& folder, const std::vector<FileText>& texts) {
  std::vector<FolderFile> files;
  files.reserve(texts.size());
  for (const FileText& text : texts) files.push_back({text.name, text.bytes});
  return load_files(folder, std::move(files));
}

}  // namespace hopd::sim
