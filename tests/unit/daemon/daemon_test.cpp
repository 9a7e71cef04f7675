#include <fcntl.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "daemon/log.hpp"
#include "daemon/watchdog.hpp"
#include "hopd/net/descriptor.hpp"
#include "support/recording_logger.hpp"

namespace hopd::daemon {
namespace {

using ::testing::EndsWith;
using ::testing::MatchesRegex;

class LogTest : public ::testing::Test {
 protected:
  void SetUp() override {
    std::array<int, 2> ends{};
    ASSERT_EQ(::pipe(ends.data()), 0);
    reader_ = net::Descriptor{ends[0]};
    writer_ = net::Descriptor{ends[1]};
    clock_.set(net::TimePoint{1h});
  }

  /// Once the log has gone.
  std::string written() {
    writer_ = {};
    std::string text;
    std::array<char, 4096> chunk;
    while (const ssize_t size = ::read(reader_.get(), chunk.data(), chunk.size())) text.append(chunk.data(), size);
    return text;
  }

  net::Descriptor reader_;
  net::Descriptor writer_;
  net::ManualClock clock_;
};

TEST_F(LogTest, ALineHasTheTimeAndTheLevel) {
  {
    // Named, as clang 14 fails to destroy a temporary that comes before a consteval call, such as a format's check.
    Log log{writer_.get(), false, clock_};
    log.warning("link {} is down", "lan");
  }
  EXPECT_THAT(written(), MatchesRegex("[0-9-]{10} [0-9:.]{12} warning: link lan is down\n"));
}

TEST_F(LogTest, TheJournalGetsPrioritiesAndOneLinePerEvent) {
  {
    Log log{writer_.get(), true, clock_};
    log.debug("not shown");
    log.info("hello {}", "a\n<0>b");
    log.error("bad");
  }
  EXPECT_EQ(written(), "<6>hello a <0>b\n<3>bad\n");
}

TEST_F(LogTest, AFloodOfOneKindIsCountedAndHidesNoOther) {
  {
    Log log{writer_.get(), true, clock_};
    const auto flood = [&](unsigned n) { log.info("flood {}", n); };
    for (unsigned n = 0; n < Log::burst + 400; ++n) flood(n);
    log.info("other");
    clock_.set(clock_.now() + 1s);
    flood(0);
    EXPECT_EQ(log.lost_lines(), 400);
  }
  EXPECT_THAT(written(), EndsWith("<6>flood 99\n<6>other\n<6>flood 0 (400 like this not shown)\n"));
}

TEST_F(LogTest, ABlockedReaderCostsLinesButHoldsUpNeitherWritingNorStopping) {
  ASSERT_GT(::fcntl(writer_.get(), F_SETPIPE_SZ, 4096), 0);
  Log log{writer_.get(), true, clock_};
  for (unsigned n = 0; n < 10000; ++n) {
    clock_.set(clock_.now() + 1s);
    log.info("line {}", n);
  }
  EXPECT_GT(log.lost_lines(), 7000);
}

class WatchdogTest : public ::testing::Test {
 protected:
  net::ManualClock clock_;
  net::Scheduler scheduler_{clock_};
  test::RecordingLogger log_;
  std::optional<unsigned> stuck_;
  int reports_ = 0;
  std::chrono::system_clock::time_point wall_start_{};
  Watchdog watchdog_{scheduler_,
                     log_,
                     {[this] { return stuck_; }, [this] { ++reports_; },
                      [this] { return wall_start_ + clock_.now().time_since_epoch(); }}};
};

TEST_F(WatchdogTest, FallsSilentWhileAWorkerIsStuck) {
  advance(clock_, scheduler_, 3s);
  EXPECT_EQ(reports_, 3);
  stuck_ = 5;
  advance(clock_, scheduler_, 3s);
  EXPECT_EQ(reports_, 3);
  EXPECT_EQ(log_.count("the worker on CPU 5 is stuck"), 3);
  stuck_.reset();
  advance(clock_, scheduler_, 1s);
  EXPECT_EQ(reports_, 4);
}

TEST_F(WatchdogTest, CountsAStopOfTheWholeProcessWithoutBlamingAWorker) {
  stuck_ = 5;
  clock_.set(clock_.now() + 10s);
  scheduler_.run_due();
  EXPECT_EQ(watchdog_.stalls(), 1);
  EXPECT_EQ(reports_, 1);
  EXPECT_EQ(watchdog_.clock_jumps(), 0);
  EXPECT_EQ(log_.count("stuck"), 0);
}

TEST_F(WatchdogTest, CountsAJumpOfTheWallClockOnce) {
  wall_start_ -= 1h;
  advance(clock_, scheduler_, 3s);
  EXPECT_EQ(watchdog_.clock_jumps(), 1);
  EXPECT_EQ(log_.count("moved by -3600 s"), 1);
  EXPECT_EQ(watchdog_.stalls(), 0);
}

}  // namespace
}  // namespace hopd::daemon
