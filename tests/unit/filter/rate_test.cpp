#include <gtest/gtest.h>

#include <thread>

#include "hopd/filter/filter.hpp"

namespace hopd::filter {
namespace {

constexpr net::TimePoint start{24h};

TEST(SharedRate, AdmitsItsBurstAndThenItsRate) {
  for (const auto& [rate, burst] : {std::pair{1U, 1U}, {50, 10}, {1000, 100}, {30'000'000, 3'000'000}}) {
    SharedRate bucket{rate};
    EXPECT_EQ(bucket.take(start, INT32_MAX), burst);
    EXPECT_FALSE(bucket.has_token(start));
    std::size_t admitted = 0;
    for (net::Duration time = 10ms; time <= 10s; time += 10ms) admitted += bucket.take(start + time, INT32_MAX);
    EXPECT_NEAR(admitted, 10.0 * rate, 0.01 * rate);
    EXPECT_TRUE(bucket.has_token(start + 1h));
    EXPECT_EQ(bucket.take(start + 1h, INT32_MAX), burst);
  }
}

TEST(RuleState, WorkersShareTheRateAndLoseNoCount) {
  const List list{.rules = {{.action = Action::accept, .rate = 1'000'000}}};
  RuleState state{RuleId{1}, list, 0, 2};
  const auto work = [&](std::size_t worker) {
    for (int i = 0; i < 20'000; ++i) state.admit(worker, 7, 700, [] { return start; });
  };
  std::thread other{work, 1};
  work(0);
  other.join();
  EXPECT_EQ(state.totals().packets, 280'000);
  EXPECT_EQ(state.totals().bytes, 28'000'000);
  EXPECT_EQ(state.totals().over_rate, 180'000);
}

}  // namespace
}  // namespace hopd::filter
