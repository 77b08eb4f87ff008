// Sphinx's weights for a search, which it takes only as a whole, and one rule of ours: the
// benchmark has a heading for every topic and explains none, so it comes last unless asked for.
var Scorer = {
  score: ([page, title, anchor, description, score]) =>
    page.endsWith("_benchmark") && !/benchmark/i.test(location.search) ? score - 100 : score,
  objNameMatch: 11,
  objPartialMatch: 6,
  objPrio: { 0: 15, 1: 5, 2: -5 },
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,
};
