#include "models/encoding/cross_attention_start.h"

#include "base/memory.h"
#include "spatial/signal/channel_matrix.h"

#define OFFSET 2.5F       /* keeps a passed channel above ReLU's kink */
#define RANDOM_SHARE 0.1F /* of a row's random weights, beside the one that passes */
#define SHARPEST 2.6F     /* the gain of the first head's queries and keys; later heads are broader */

enum { QUERY, KEY, VALUE };

/* `column` counts the weights of a row. */
static void pass_row(ag_tensor *weight, ag_tensor *bias, int row, int64_t column, float gain, float input_offset)
{
    int64_t length = ag_elements(weight) / ag_size(weight, 0);
    ag_scale_samples(weight->data + row * length, RANDOM_SHARE, length);
    weight->data[row * length + column] = gain;
    bias->data[row] = -gain * input_offset;
}

void ag_start_passing(const ag_conv_layer *conv, const ag_norm_layer *norm, ag_passed_channels passed)
{
    const int *size = conv->weight->shape.size, *before = conv->options.pad_before;
    int count = AG_MIN(passed.count, AG_MIN(size[0] - passed.first_output, size[1] - passed.first_input));
    for (int i = 0; i < count; i++) {
        int64_t centre = ((int64_t)(passed.first_input + i) * size[2] + before[0]) * size[3] + before[1];
        pass_row(conv->weight, conv->bias, passed.first_output + i, centre, passed.gain,
                 passed.follows_another ? OFFSET : 0);
        norm->bias->data[passed.first_output + i] = OFFSET;
    }
}

void ag_start_as_beams(const ag_attention_layer *attention, int products, int values)
{
    const int width = ag_columns(attention->out.weight), head_width = width / attention->options.heads;
    for (int row = 0; row < width; row++) {
        int head = row / head_width, channel = row % head_width;
        for (int part = QUERY; part <= KEY && channel < products; part++)
            pass_row(attention->in.weight, attention->in.bias, part * width + row, channel,
                     SHARPEST / (1 + 0.5F * (float)head), OFFSET);
        if (channel < values && products + channel < width)
            pass_row(attention->in.weight, attention->in.bias, VALUE * width + row, products + channel, 1, OFFSET);
        pass_row(attention->out.weight, attention->out.bias, row, row, 1, 0);
    }
}
