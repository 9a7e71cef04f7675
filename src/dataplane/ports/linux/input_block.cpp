#include "dataplane/ports/linux/input_block.hpp"

#include <libmnl/libmnl.h>
#include <netinet/in.h>

#include <array>
#include <system_error>

#include "hopd/net/ethernet.hpp"

#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>

namespace hopd::dataplane {
namespace {

constexpr const char* input_chain = "input";
/// Ahead of the priorities that nft has names for.
constexpr std::int32_t input_priority = -500;

/// One transaction of nftables, on one table of the family netdev.
class NftBatch {
 public:
  explicit NftBatch(std::string table) : table_(std::move(table)) { begin(NFNL_MSG_BATCH_BEGIN, 0); }

  void add_owned_table() {
    create(NFT_MSG_NEWTABLE, NFTA_TABLE_NAME);
    put(NFTA_TABLE_FLAGS, NFT_TABLE_F_OWNER);
  }

  void add_ingress_chain(const std::string& interface) {
    create(NFT_MSG_NEWCHAIN, NFTA_CHAIN_TABLE);
    put(NFTA_CHAIN_NAME, input_chain);
    put(NFTA_CHAIN_TYPE, "filter");
    nest(NFTA_CHAIN_HOOK, [&] {
      put(NFTA_HOOK_HOOKNUM, NF_NETDEV_INGRESS);
      put(NFTA_HOOK_PRIORITY, static_cast<std::uint32_t>(input_priority));
      put(NFTA_HOOK_DEV, interface.c_str());
    });
  }

  /// In nft's words, "meta protocol TYPE drop".
  void add_drop(std::uint16_t ether_type) {
    create(NFT_MSG_NEWRULE, NFTA_RULE_TABLE);
    put(NFTA_RULE_CHAIN, input_chain);
    nest(NFTA_RULE_EXPRESSIONS, [&] {
      expression("meta", [&] {
        put(NFTA_META_KEY, NFT_META_PROTOCOL);
        put(NFTA_META_DREG, NFT_REG_1);
      });
      expression("cmp", [&] {
        put(NFTA_CMP_SREG, NFT_REG_1);
        put(NFTA_CMP_OP, NFT_CMP_EQ);
        nest(NFTA_CMP_DATA, [&] { mnl_attr_put_u16(message_, NFTA_DATA_VALUE, htons(ether_type)); });
      });
      expression("immediate", [&] {
        put(NFTA_IMMEDIATE_DREG, NFT_REG_VERDICT);
        nest(NFTA_IMMEDIATE_DATA,
             [&] { nest(NFTA_DATA_VERDICT, [&] { put(NFTA_VERDICT_CODE, std::uint32_t{NF_DROP}); }); });
      });
    });
  }

  /// Gives an errno, or 0. Only the last change is acknowledged, so a failure is the first answer.
  int commit(int socket) {
    message_->nlmsg_flags |= NLM_F_ACK;
    begin(NFNL_MSG_BATCH_END, 0);
    if (::write(socket, bytes_.data(), used_ + message_->nlmsg_len) < 0) return errno;
    if (::recv(socket, bytes_.data(), bytes_.size(), MSG_DONTWAIT) < 0) return errno;
    return -static_cast<const nlmsgerr*>(mnl_nlmsg_get_payload(reinterpret_cast<nlmsghdr*>(bytes_.data())))->error;
  }

 private:
  void begin(std::uint16_t type, std::uint16_t flags) {
    if (message_ != nullptr) used_ += message_->nlmsg_len;
    message_ = mnl_nlmsg_put_header(&bytes_[used_]);
    message_->nlmsg_type = type;
    message_->nlmsg_flags = NLM_F_REQUEST | flags;
    *static_cast<nfgenmsg*>(mnl_nlmsg_put_extra_header(message_, sizeof(nfgenmsg))) = {NFPROTO_NETDEV, NFNETLINK_V0,
                                                                                       htons(NFNL_SUBSYS_NFTABLES)};
  }
  void create(std::uint16_t type, std::uint16_t table_attribute) {
    begin(NFNL_SUBSYS_NFTABLES << 8 | type, NLM_F_CREATE | NLM_F_EXCL);
    put(table_attribute, table_.c_str());
  }
  void put(std::uint16_t type, std::uint32_t value) { mnl_attr_put_u32(message_, type, htonl(value)); }
  void put(std::uint16_t type, const char* text) { mnl_attr_put_strz(message_, type, text); }
  template <typename Fill>
  void nest(std::uint16_t type, Fill fill) {
    nlattr* start = mnl_attr_nest_start(message_, type);
    fill();
    mnl_attr_nest_end(message_, start);
  }
  template <typename Fill>
  void expression(const char* name, Fill fill) {
    nest(NFTA_LIST_ELEM, [&] {
      put(NFTA_EXPR_NAME, name);
      nest(NFTA_EXPR_DATA, fill);
    });
  }

  std::string table_;
  /// libmnl checks no bounds. An interface's name has 15 characters at most, and the whole batch then under 700 bytes.
  alignas(nlmsghdr) std::array<std::uint8_t, 2048> bytes_{};
  std::size_t used_ = 0;
  nlmsghdr* message_ = nullptr;
};

}  // namespace

net::Descriptor block_ip_input(const std::string& interface) {
  NftBatch batch{"hopd_" + interface};
  batch.add_owned_table();
  batch.add_ingress_chain(interface);
  // Not everything: an HDLC driver gets its own keepalives this way.
  for (const net::Family family : net::families) batch.add_drop(net::ether_type::of(family));

  net::Descriptor owner{::socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_NETFILTER)};
  if (const int error = owner ? batch.commit(owner.get()) : errno; error != 0) {
    throw std::system_error(error, std::generic_category(),
                            "Linux cannot be kept from its packets, which needs Linux 5.12 and the module nf_tables");
  }
  return owner;
}

}  // namespace hopd::dataplane
