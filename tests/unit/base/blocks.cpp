#include <catch2/catch.hpp>
#include <rodeo/block.hpp>

#include <csignal>
#include <sys/wait.h>
#include <unistd.h>

using namespace rodeo;

TEST_CASE("blocks: products refuse shapes that do not fit") {
  CHECK_THROWS_WITH(product(Block(5, 3), Block(2, 3)), "product() cannot take blocks of 5 × 3 and 2 × 3.");
  CHECK_THROWS_WITH(inner_products(Block(5, 3), Block(4, 3)), Catch::Contains("5 × 3 and 4 × 3"));
}

TEST_CASE("blocks: a test build stops at an entry that is out of range") {
  const pid_t child = fork();
  if (child == 0) {
    close(STDERR_FILENO);
    std::signal(SIGABRT, SIG_DFL);
    _exit(static_cast<int>(Block(3, 2)(0, 2)));
  }
  int status = 0;
  waitpid(child, &status, 0);
  CHECK((WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT));
}
