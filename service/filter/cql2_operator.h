/* cql2_operator.h - the operators that CQL2's text and JSON, and ECQL, write as a name and a list
 * of arguments. */
#pragma once

#include "service/filter/cql2.h"
#include "service/filter/reading.h"

/* Makes a node with its arguments as children the operator, literal or function of this name. */
enum status cql2_apply(struct reading *reading, const struct cql2_options *options,
                       struct slice name, struct filter *node);
