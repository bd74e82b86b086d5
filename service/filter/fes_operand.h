/* fes_operand.h - the arguments of Filter Encoding's operators. */
#pragma once

#include "service/filter/fes.h"
#include "service/filter/reading.h"

struct fes_reader {
    struct reading reading;
    const struct gml_options *gml;
};

/* A new node at the element's line. */
enum status fes_node(struct fes_reader *reader, const xmlNode *element, enum filter_op op,
                     struct filter **out);

/* An expression, a GML geometry or a GML time. */
enum status fes_read_operand(struct fes_reader *reader, const xmlNode *element,
                             struct filter **out);
