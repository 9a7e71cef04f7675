#pragma once

#include <cstdio>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace hopd::config {

/// Turns a file's bytes, piece by piece, into UTF-8 with '\n' for every line end and no byte-order mark. It takes
/// UTF-16 and UTF-32 with or without a mark. Other bytes pass as they are, so a comment may be in any code page.
class TextDecoder {
 public:
  /// Appends to `text`. The first piece has at least four bytes, unless the file is shorter.
  void decode(std::string_view bytes, std::string& text);
  /// The input ended inside a character.
  bool incomplete() const { return unit_bytes_ != 0; }

 private:
  void detect(std::string_view& bytes);
  void decode_wide(std::string_view bytes, std::string& text);
  void unify_line_ends(std::string& text, std::size_t from);

  unsigned unit_size_ = 0;
  bool big_endian_ = false;
  char32_t unit_ = 0;
  unsigned unit_bytes_ = 0;
  char32_t high_surrogate_ = 0;
  bool after_return_ = false;
};

/// A text file, read in pieces.
class TextFile {
 public:
  explicit TextFile(const std::string& path);
  /// A file with these bytes, which must outlive it.
  static TextFile holding(std::string_view bytes);

  /// Appends the next piece. False at the end, or after a failure.
  bool read_more(std::string& text);
  /// Until `read` returns false; gives whether it never did and the file was read. After a line that is longer than
  /// `longest`, which `read` must refuse, it may stop.
  bool for_each_line(std::size_t longest, const std::function<bool(std::string_view)>& read);
  /// Why the file could not be read, as it follows "cannot read FILE: ".
  const std::optional<std::string>& failure() const { return failure_; }

 private:
  TextFile() = default;

  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_{nullptr, std::fclose};
  TextDecoder decoder_;
  std::string piece_;
  bool at_start_ = true;
  std::optional<std::string> failure_;
};

bool is_utf8(std::string_view text);

}  // namespace hopd::config
