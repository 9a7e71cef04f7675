#include "config/sections/sections.hpp"
#include "config/text_file.hpp"
#include "config/yaml/print.hpp"

namespace hopd::config {
namespace {

using net::AuthKey;
using net::AuthType;

constexpr std::size_t longest_secret = 255;

void read_secret(const Node& node, AuthKey& key, Reader& reader) {
  if (!reader.expect_scalar(node)) return;
  if (node.text.empty()) return reader.error(node, "the secret is empty; give one, or remove the key");
  if (node.text == hidden_secret) {
    reader.report.warn(node.position, "this is what 'show config' prints in place of a secret; put the real one back");
  }
  key.secret = node.text;
}

void read_secret_file(const Node& node, AuthKey& key, Reader& reader) {
  if (!reader.expect_scalar(node)) return;
  const std::string file_path = reader.absolute_path(trim(node.text));
  TextFile file{file_path};
  std::string secret;
  file.read_more(secret);
  if (file.failure() && reader.copies_in) {
    key.secret = missing_secret;
    return reader.report.warn(
        node.position, fmt::format("cannot read {}: {}; the secret is taken to be the neighbours'", quote(file_path),
                                   *file.failure()));
  }
  if (file.failure()) return reader.error(node, fmt::format("cannot read {}: {}", quote(file_path), *file.failure()));
  while (secret.ends_with('\n')) secret.pop_back();
  if (secret.empty() || secret.size() > longest_secret || secret.find('\n') != std::string::npos) {
    return reader.error(node, fmt::format("{} must hold the secret alone, as one line of 1 to {} bytes",
                                          quote(file_path), longest_secret));
  }
  reader.secret_files.emplace(secret, file_path);
  key.secret = std::move(secret);
}

}  // namespace

Format<AuthKey> auth_key() {
  const auto write_secret = [](const AuthKey& key) { return scalar_node(key.secret, Node::Kind::secret); };
  const auto write_nothing = [](const AuthKey&) { return empty_node(); };
  Format<AuthKey> format = section<AuthKey>({
      field("id", &AuthKey::id, number<std::uint8_t>(0), "The key's number, the same on every router."),
      {"secret", "The shared secret.", {read_secret, write_secret, text().schema}},
      {"secret_file", "A file that holds the secret.", {read_secret_file, write_nothing, path().schema}},
  });
  format.read = [read = format.read](const Node& node, AuthKey& key, Reader& reader) {
    read(node, key, reader);
    if (!reader.misspelled.contains(&node) &&
        (node.find("secret") == nullptr) == (node.find("secret_file") == nullptr)) {
      reader.error(node, "a key needs either 'secret' or 'secret_file'");
    }
  };
  return format;
}

Format<net::Authentication> authentication_section() {
  using S = net::Authentication;
  const auto type = keyword<AuthType>({{"none", AuthType::none},
                                       {"plain", AuthType::plain},
                                       {"simple", AuthType::plain},
                                       {"md5", AuthType::md5},
                                       {"hmac-sha1", AuthType::hmac_sha1},
                                       {"hmac-sha224", AuthType::hmac_sha224},
                                       {"hmac-sha256", AuthType::hmac_sha256},
                                       {"hmac-sha384", AuthType::hmac_sha384},
                                       {"hmac-sha512", AuthType::hmac_sha512}});
  using Form = net::LongSecret;
  const auto long_secret =
      keyword<Form>({{"rfc2104", Form::rfc2104}, {"rfc5709", Form::rfc5709}, {"rfc4822", Form::rfc5709}});
  return section<S>({
      field("type", &S::type, type, "How packets are authenticated."),
      field("keys", &S::keys, list(auth_key()), "Every key is accepted, and the first one signs."),
      field("long_secret", &S::long_secret, long_secret,
            "How an HMAC secret that is longer than the digest signs. Both forms are accepted."),
  });
}

void check_auth_keys(std::span<const AuthKey> keys, const KeyRules& rules, const Place& place) {
  if (!place["type"].ok()) return;
  if (rules.type.empty() && !keys.empty() && !place["type"].given()) {
    place["type"].error("these keys would not be used; add a 'type', such as {}", rules.suggested_type);
  }
  if (!rules.type.empty() && keys.empty()) {
    place["keys"].error("{} needs a key; add 'keys: [{{id: 1, secret: ...}}]'", rules.type);
  }
  if (rules.type.empty()) return;
  std::set<std::uint8_t> ids;
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const Place key = place["keys"][i];
    if (keys[i].secret.size() > rules.longest_secret) {
      key[key["secret"].given() ? "secret" : "secret_file"].error(
          "the secret is too long; {} takes at most {} bytes here", rules.type, rules.longest_secret);
    }
    if (!rules.has_ids || !key["id"].ok()) continue;
    if (!ids.insert(keys[i].id).second) key["id"].error("key id {} is used twice; give each key its own", keys[i].id);
  }
}

void check_authentication(const net::Authentication& auth, std::size_t longest_password, const Place& place) {
  constexpr std::size_t longest_md5_secret = 16;
  const std::size_t longest = auth.type == AuthType::plain ? longest_password
                              : auth.type == AuthType::md5 ? longest_md5_secret
                                                           : longest_secret;
  const std::string_view type = auth.type == AuthType::none ? "" : name(auth.type);
  check_auth_keys(auth.keys, {type, "hmac-sha256", longest, digest_size(auth.type) != 0}, place);
}

}  // namespace hopd::config
