#include "dataplane/ports/eal.hpp"

#include <fmt/format.h>
#include <rte_cycles.h>
#include <rte_eal.h>
#include <rte_errno.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "dataplane/ports/linux/xdp_program.hpp"
#include "dataplane/worker/cpus.hpp"

namespace hopd::dataplane {
namespace {

/// For the drivers' descriptors, the rings and the pools' own bookkeeping.
constexpr std::size_t overhead_mib = 48;

std::size_t free_hugepage_mib() {
  std::size_t total_kib = 0;
  std::error_code no_such_folder;
  for (const auto& size : std::filesystem::directory_iterator{"/sys/kernel/mm/hugepages", no_such_folder}) {
    std::size_t pages = 0;
    std::ifstream{size.path() / "free_hugepages"} >> pages;
    const std::string name = size.path().filename();  // Such as "hugepages-2048kB".
    total_kib += pages * std::strtoull(name.c_str() + name.find('-') + 1, nullptr, 10);
  }
  return total_kib >> 10;
}

bool choose_hugepages(Hugepages wanted, std::size_t needed_mib) {
  if (wanted == Hugepages::off) return false;
  const std::size_t free_mib = free_hugepage_mib();
  if (wanted == Hugepages::on && free_mib < needed_mib) {
    throw std::runtime_error(fmt::format(
        "too little memory: {} MiB of hugepages are needed and {} MiB are free: raise vm.nr_hugepages by {}, "
        "or set dataplane.hugepages to auto",
        needed_mib, free_mib, (needed_mib - free_mib + 1) / 2));
  }
  return free_mib >= needed_mib;
}

/// DPDK takes every NIC that it can unless one is named, and with --no-pci a reload could add none. So this names an
/// address that no device has, where DPDK allows it.
const char* no_pci_device_yet(const Settings& settings) {
  const auto blocks = [](const std::string& word) { return word.starts_with("-b") || word.starts_with("--block"); };
  return std::ranges::any_of(settings.eal_args, blocks) ? "--no-pci" : "--allow=ffff:ff:1f.6";
}

}  // namespace

Eal::Eal(const Settings& settings, const std::vector<std::string>& pci_devices, std::size_t buffer_bytes,
         DriverLog& driver_log) {
  const std::size_t mib = (buffer_bytes >> 20) + overhead_mib;
  hugepages_ = choose_hugepages(settings.hugepages, mib);

  const std::vector<unsigned> cpus = allowed_cpus();
  std::vector<std::string> words{"hopd", "--no-telemetry", "--log-level=warning",
                                 fmt::format("--lcores=0@{}", cpus[0])};
  if (hugepages_) {
    words.emplace_back("--in-memory");
  } else {
    words.insert(words.end(), {"--no-huge", "--no-shconf", "-m", std::to_string(mib)});
  }
  for (const std::string& device : pci_devices) words.insert(words.end(), {"-a", device});
  if (pci_devices.empty()) words.emplace_back(no_pci_device_yet(settings));
  words.insert(words.end(), settings.eal_args.begin(), settings.eal_args.end());

  // libxdp's dispatcher would pin programs in a BPF file system, where they outlive a killed daemon.
  ::setenv("LIBXDP_SKIP_DISPATCHER", "1", 0);
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  const int error = driver_log.collect_from(
      [&] { return rte_eal_init(static_cast<int>(words.size()), arguments.data()) < 0 ? std::max(rte_errno, 1) : 0; });
  run_on(cpus);  // DPDK has pinned this thread.
  if (error != 0) {
    const char* advice = error == ENOMEM   ? "too little memory: free some, or raise the process's memory limit"
                         : error == EACCES ? "no permission: run hopd as root, or set dataplane.hugepages to off"
                                           : "check dataplane.eal_args";
    throw std::runtime_error(fmt::format("DPDK does not start: {}{}", advice, driver_log.take_as_remark()));
  }
  send_xdp_warnings_to_dpdk_log();
}

Eal::~Eal() { rte_eal_cleanup(); }

net::Duration duration_of_cycles(std::uint64_t cycles) {
  const double seconds = static_cast<double>(cycles) / static_cast<double>(rte_get_tsc_hz());
  return std::chrono::duration_cast<net::Duration>(std::chrono::duration<double>{seconds});
}

}  // namespace hopd::dataplane
