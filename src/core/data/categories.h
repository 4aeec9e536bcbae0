// Associations between items' categories and other columns, from which R judges their order.
#ifndef IDFA_CORE_CATEGORIES_H
#define IDFA_CORE_CATEGORIES_H

#include "core/algebra/linalg.h"

namespace idfa {

// Returns optimal scores for the categories that some items share, much as in correspondence
// analysis. The first `items` columns of `data` hold the codes 1 to `count`, or NaN. For each item,
// L holds the correlations of its category indicators with its most associated other column (or
// that column's indicators). The scores are the leading eigenvector of the sum of L L', divided by
// the square roots of the categories' counts.
arma::vec category_scores(const View& data, std::size_t items, std::size_t count);

// Predicts each cell from the row's other answers. The prediction y sums those answers,
// standardised and weighted by their correlations with the cell's column, and w sums the absolute
// weights. Unless `ends` is set, the scale's lowest and highest values do not serve as predictors.
// Returns a row for each of the `count` values from `lowest` up, with the sums of y, w, y^2, y w
// and w^2 over the cells that have that value.
arma::mat predictions_by_value(const View& data, double lowest, std::size_t count, bool ends);

}  // namespace idfa

#endif
