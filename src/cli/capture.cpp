#include "cli/capture.hpp"

#include <unistd.h>

#include <boost/algorithm/hex.hpp>
#include <boost/json/serialize.hpp>
#include <cstring>

#include "cli/pcapng.hpp"

namespace hopd::cli {

Capture::Capture(const boost::json::object& first_event, bool as_json) : as_json_(as_json) {
  if (const auto* path = first_event.at("write").if_string(); path && *path != "-") {
    path_ = path->c_str();
    as_json_ = false;
    file_.reset(std::fopen(path_.c_str(), "wbe"));
    if (!file_) throw std::runtime_error(fmt::format("cannot write {}: {}", path_, std::strerror(errno)));
  } else if (!as_json_ && ::isatty(STDOUT_FILENO) != 0) {
    throw std::runtime_error("a capture is binary; add `write FILE`, or pipe it to `tcpdump -n -r -`");
  }
  if (as_json_) return;
  const auto* named = first_event.if_contains("link_type");
  const auto link_type = named && *named == "raw" ? pcapng::LinkType::raw_ip : pcapng::LinkType::ethernet;
  write(pcapng::header(first_event.at("interface").as_string(), link_type,
                       first_event.at("snaplen").to_number<std::uint32_t>()));
}

void Capture::add(const boost::json::object& frame) {
  ++frames_;
  if (as_json_) {
    const auto line = boost::json::serialize(frame) + '\n';
    return write({reinterpret_cast<const std::uint8_t*>(line.data()), line.size()});
  }
  const auto& data = frame.at("data").as_string();
  net::Buffer bytes;
  boost::algorithm::unhex(data.begin(), data.end(), std::back_inserter(bytes));
  write(pcapng::block({.time_ns = frame.at("time_ns").to_number<std::uint64_t>(),
                       .outbound = frame.at("direction") == "out",
                       .length = frame.at("length").to_number<std::uint32_t>(),
                       .bytes = bytes}));
}

std::string Capture::summary() const { return fmt::format("{} frame{} captured", frames_, frames_ == 1 ? "" : "s"); }

/// Each block is flushed, so that a reader sees it at once and the file is whole however hopctl ends.
void Capture::write(net::Bytes bytes) {
  std::FILE* out = file_ ? file_.get() : stdout;
  if (std::fwrite(bytes.data(), 1, bytes.size(), out) != bytes.size() || std::fflush(out) != 0) {
    throw std::runtime_error(fmt::format("cannot write {}: {}", path_, std::strerror(errno)));
  }
}

}  // namespace hopd::cli
