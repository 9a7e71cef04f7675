#include <array>

#include "bond/pdu.hpp"

namespace hopd::bond {
namespace {

struct StateText {
  std::string_view name;
  std::string_view explanation;
};

constexpr auto state_texts = std::to_array<StateText>({
    {"active", ""},
    {"no-carrier", "its link is down"},
    {"no-partner", "no LACPDU comes from the other end"},
    {"partner-expired", "the partner's LACPDUs have stopped"},
    {"looped", "it leads back to this bond"},
    {"other-partner", "it leads to another system or key than the other members"},
    {"too-few-links", "fewer than min_links members are usable"},
    {"waiting", "it waits 2 s for other members to come"},
    {"partner-not-ready", "the partner does not take it into its aggregate, or does not hear it"},
    {"backup", "another member is active"},
});
static_assert(state_texts.size() == static_cast<std::size_t>(MemberState::backup) + 1);

}  // namespace

std::vector<std::string_view> names(const LacpState& state) {
  std::vector<std::string_view> set;
  for (const auto& [flag, word] : state_flags) {
    if (state.*flag) set.push_back(word);
  }
  return set;
}

std::string_view name(MemberState state) { return state_texts.at(static_cast<std::size_t>(state)).name; }

std::string_view explain(MemberState state) { return state_texts.at(static_cast<std::size_t>(state)).explanation; }

std::string_view name(Event event) {
  constexpr std::array words{"lacpdus_received", "lacpdus_sent", "markers_answered", "malformed",
                             "ignored",          "timeouts",     "timeouts_excused", "failures"};
  static_assert(words.size() == static_cast<std::size_t>(Event::count));
  return words.at(static_cast<std::size_t>(event));
}

}  // namespace hopd::bond
