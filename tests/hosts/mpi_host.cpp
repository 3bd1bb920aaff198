// A host that owns MPI. Rank 0 solves a scenario alone, while the others share another one on their own communicator.
#include <rodeo/mpi.hpp>
#include <rodeo/problem.hpp>

#include <cstdio>

int main(int count, char** words) {
  MPI_Init(&count, &words);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm team = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank == 0 ? 0 : 1, rank, &team);
  try {
    rodeo::Options options;
    options.communicator = rodeo::communicator(team);
    rodeo::Scenario scenario = rodeo::Scenario::from_file(words[1]);
    for (const int beta : {3, 5}) {
      const rodeo::Result result = rodeo::run(scenario.set("materials.beta", beta + (rank == 0 ? 1 : 0)), options);
      if (rank < 2)
        std::printf("%d %zu %.12g\n", beta + 1 - rank, result.mesh().ranks->count(), result.risk());
    }
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
  MPI_Comm_free(&team);
  return MPI_Finalize();
}
