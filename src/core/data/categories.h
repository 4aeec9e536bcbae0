// How the categories of items go with other columns, from which R judges their order.
#ifndef IDFA_CORE_CATEGORIES_H
#define IDFA_CORE_CATEGORIES_H

#include "core/algebra/linalg.h"

namespace idfa {

// The first `items` columns of `data` hold the codes 1 to `count`, or NaN. An item's links are the
// correlations of its categories with the other column that they go with most, or with that
// column's categories. Returns the categories' scores along which the links are greatest.
arma::vec category_scores(const View& data, std::size_t items, std::size_t count);

// Each cell as the other columns predict it, roughly, in standard units. Returns the sum of those
// predictions and the number of cells, as two columns, for each of the values 0 to `count` - 1.
arma::mat predictions_by_value(const View& data, std::size_t count);

}  // namespace idfa

#endif
