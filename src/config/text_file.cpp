#include "config/text_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <boost/locale/utf.hpp>
#include <iterator>
#include <system_error>
#include <utility>

namespace hopd::config {
namespace {

using namespace std::string_view_literals;
using Utf8 = boost::locale::utf::utf_traits<char>;

constexpr std::size_t piece_size = std::size_t{64} * 1024;

std::string last_error() { return std::generic_category().message(errno); }

}  // namespace

void TextDecoder::decode(std::string_view bytes, std::string& text) {
  if (unit_size_ == 0) detect(bytes);
  const std::size_t from = text.size();
  if (unit_size_ == 1) {
    text += bytes;
  } else {
    decode_wide(bytes, text);
  }
  unify_line_ends(text, from);
}

void TextDecoder::detect(std::string_view& bytes) {
  struct Mark {
    std::string_view bytes;
    unsigned unit_size;
    bool big_endian;
  };
  static constexpr Mark marks[] = {{"\xef\xbb\xbf", 1, false},
                                   {"\xff\xfe\0\0"sv, 4, false},
                                   {"\0\0\xfe\xff"sv, 4, true},
                                   {"\xff\xfe", 2, false},
                                   {"\xfe\xff", 2, true}};
  for (const Mark& mark : marks) {
    if (!bytes.starts_with(mark.bytes)) continue;
    unit_size_ = mark.unit_size;
    big_endian_ = mark.big_endian;
    bytes.remove_prefix(mark.bytes.size());
    return;
  }
  // Without a mark, the zeros of the first character tell the encoding (YAML 1.2, 5.2).
  unit_size_ = 1;
  if (bytes.size() < 4) return;
  big_endian_ = bytes[0] == 0;
  if (bytes[1] == 0 && bytes[2] == 0 && (bytes[0] == 0) != (bytes[3] == 0)) {
    unit_size_ = 4;
  } else if ((bytes[0] == 0) != (bytes[1] == 0)) {
    unit_size_ = 2;
  }
}

void TextDecoder::decode_wide(std::string_view bytes, std::string& text) {
  for (const char c : bytes) {
    const char32_t byte = static_cast<unsigned char>(c);
    unit_ = big_endian_ ? unit_ << 8 | byte : unit_ | byte << (8 * unit_bytes_);
    if (++unit_bytes_ < unit_size_) continue;
    char32_t character = std::exchange(unit_, 0);
    unit_bytes_ = 0;
    const char32_t high = std::exchange(high_surrogate_, 0);
    if (character >> 10 == 0xd800 >> 10) {
      high_surrogate_ = character;
      continue;
    }
    if (high != 0 && character >> 10 == 0xdc00 >> 10)
      character = 0x10000 + ((high & 0x3ff) << 10 | (character & 0x3ff));
    Utf8::encode(boost::locale::utf::is_valid_codepoint(character) ? character : U'\ufffd', std::back_inserter(text));
  }
}

void TextDecoder::unify_line_ends(std::string& text, std::size_t from) {
  if (!after_return_ && text.find('\r', from) == std::string::npos) return;
  std::size_t kept = from;
  for (std::size_t i = from; i < text.size(); ++i) {
    const char c = text[i];
    if (c != '\n' || !after_return_) text[kept++] = c == '\r' ? '\n' : c;
    after_return_ = c == '\r';
  }
  text.resize(kept);
}

TextFile::TextFile(const std::string& path) {
  // Opened without blocking, so that a FIFO which nobody writes to reads as empty instead of hanging a reload.
  const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
  if (descriptor >= 0 && ::fcntl(descriptor, F_SETFL, 0) == 0) file_.reset(::fdopen(descriptor, "r"));
  if (file_) return;
  failure_ = last_error();
  if (descriptor >= 0) ::close(descriptor);
}

TextFile TextFile::holding(std::string_view bytes) {
  TextFile file;
  file.file_.reset(::fmemopen(const_cast<char*>(bytes.empty() ? "" : bytes.data()), bytes.size(), "r"));
  if (!file.file_) file.failure_ = last_error();
  return file;
}

bool TextFile::read_more(std::string& text) {
  if (failure_) return false;
  piece_.resize(piece_size);
  piece_.resize(std::fread(piece_.data(), 1, piece_.size(), file_.get()));
  if (std::ferror(file_.get()) != 0) {
    failure_ = last_error();
  } else if (std::exchange(at_start_, false) && piece_.starts_with("\x1f\x8b")) {
    failure_ = "it is compressed; unpack it with gunzip";
  } else if (piece_.empty() && decoder_.incomplete()) {
    failure_ = "it ends in the middle of a character; save it again as UTF-8";
  }
  if (failure_ || piece_.empty()) return false;
  const std::size_t from = text.size();
  decoder_.decode(piece_, text);
  if (text.find('\0', from) != std::string::npos) failure_ = "it holds zero bytes, so it is not a text file";
  return !failure_;
}

bool TextFile::for_each_line(std::size_t longest, const std::function<bool(std::string_view)>& read) {
  std::string text;
  while (text.size() <= longest && read_more(text)) {
    std::string_view rest = text;
    for (std::size_t end = 0; (end = rest.find('\n')) != std::string_view::npos; rest.remove_prefix(end + 1)) {
      if (!read(rest.substr(0, end))) return false;
    }
    text.erase(0, text.size() - rest.size());
  }
  return !failure_ && read(text);
}

bool is_utf8(std::string_view text) {
  for (const char *next = text.data(), *end = next + text.size(); next != end;) {
    if (!boost::locale::utf::is_valid_codepoint(Utf8::decode(next, end))) return false;
  }
  return true;
}

}  // namespace hopd::config
