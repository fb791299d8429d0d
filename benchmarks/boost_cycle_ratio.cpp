// Times Boost's maximum_cycle_ratio. Reads "ports lanes", then "origin destination profit days"
// for each lane. Prints the ratio and the best of five times, in seconds.
#include <boost/graph/compressed_sparse_row_graph.hpp>
#include <boost/graph/howard_cycle_ratio.hpp>
#include <chrono>
#include <cstdio>
#include <vector>

struct Lane {
  double profit, days;
};
// The compressed graph is Boost's fastest. Its algorithm needs edges in as well as out.
using Graph = boost::compressed_sparse_row_graph<boost::bidirectionalS, boost::no_property, Lane>;

int main() {
  int ports, count;
  if (std::scanf("%d %d", &ports, &count) != 2) return 1;
  std::vector<std::pair<int, int>> ends(count);
  std::vector<Lane> lanes(count);
  for (int at = 0; at < count; ++at)
    if (std::scanf("%d %d %lf %lf", &ends[at].first, &ends[at].second, &lanes[at].profit,
                   &lanes[at].days) != 4)
      return 1;
  Graph graph(boost::edges_are_unsorted_multi_pass, ends.begin(), ends.end(), lanes.begin(), ports);
  double ratio = 0, best = 1e300;
  for (int run = 0; run < 5; ++run) {
    auto started = std::chrono::steady_clock::now();
    ratio = boost::maximum_cycle_ratio(graph, get(boost::vertex_index, graph),
                                       get(&Lane::profit, graph), get(&Lane::days, graph));
    std::chrono::duration<double> took = std::chrono::steady_clock::now() - started;
    best = std::min(best, took.count());
  }
  std::printf("%.17g %.9g\n", ratio, best);
}
