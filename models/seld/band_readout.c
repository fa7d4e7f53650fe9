#include "models/seld/band_readout.h"

#include "autograd/carry.h"
#include "autograd/ops.h"

#define MAX_REACH 50
#define RESTING_LOGIT (-2.0F) /* most classes are silent most of the time, so they start out nearly so */

ag_band_readout ag_band_readout_read(const ag_model *model, ag_section section, int block_count)
{
    if (!ag_config_has(section, "band_readout"))
        return (ag_band_readout){.block = -1};
    if (model->spec.vector_classes == 0 || block_count == 0) {
        ag_config_reject(section, "band_readout", "needs a block, and the seld task with one track");
        return (ag_band_readout){.block = -1};
    }
    ag_section own = ag_config_section(section, "band_readout");
    ag_band_readout readout = {.classes = model->spec.vector_classes, .causal = model->parameters.causal};
    readout.distance = model->spec.distance;
    readout.axes = model->spec.outputs / readout.classes - readout.distance;
    /* The config holds these two so that the `model` section describes the whole network. */
    if (ag_config_bool(own, "distance", readout.distance) != readout.distance)
        ag_config_reject(own, "distance", "must agree with output.distance; leave it out");
    if (ag_config_int(own, "axes", readout.axes, 2, 3) != readout.axes)
        ag_config_reject(own, "axes", "must agree with audio.format; leave it out");
    readout.block = ag_config_int(own, "block", block_count > 1, 0, block_count - 1);
    readout.reach = ag_config_int(own, "reach_frames", 5, 0, MAX_REACH);
    return readout;
}

int ag_band_readout_build(ag_band_readout *readout, ag_parameters *set, ag_image_size image)
{
    readout->image = image;
    readout->local =
        ag_linear_layer_create(set, "band_readout", image.channels, readout->axes + readout->classes, true);
    ag_parameters_mark_outer(set, readout->local.weight);
    return readout->classes * (1 + image.bins + readout->distance);
}

void ag_band_readout_add_class_rows(const ag_band_readout *readout, ag_model *model, ag_linear_layer output)
{
    ag_model_add_class_rows(model, (ag_class_rows){readout->local, .first = readout->axes, .groups = 1, .run = 1});
    ag_model_add_class_rows(model, (ag_class_rows){output, .groups = 1, .run = 1});
    ag_model_add_class_rows(model, (ag_class_rows){output, readout->classes, .groups = 1, .run = readout->image.bins});
    if (readout->distance)
        ag_model_add_class_rows(
            model, (ag_class_rows){output, readout->classes * (1 + readout->image.bins), .groups = 1, .run = 1});
}

ag_tensor *ag_vectors_of_length(ag_tape *tape, ag_tensor *vectors, ag_tensor *lengths)
{
    ag_tensor *square = ag_reshape(tape, ag_sum(tape, ag_multiply(tape, vectors, vectors), 2), lengths->shape);
    return ag_multiply(tape, vectors, ag_divide(tape, lengths, ag_sqrt(tape, ag_affine(tape, square, 1, 1e-8F))));
}

/* The sum over the frames within `reach`, on axis 1. */
static ag_tensor *sum_nearby(ag_tape *tape, ag_tensor *in, int reach, bool causal)
{
    ag_tensor *padded = causal ? ag_with_past(tape, in, reach) : ag_pad(tape, in, 1, reach, reach), *sum = in;
    for (int start = 0; start <= (causal ? 1 : 2) * reach; start++)
        if (start != reach)
            sum = ag_add(tape, sum, ag_slice(tape, padded, 1, start, ag_size(in, 1)));
    return sum;
}

ag_tensor *ag_band_readout_forward(ag_tape *tape, const ag_band_readout *readout, const ag_decoder *decoder,
                                   ag_tensor *local, ag_tensor *decoded, ag_tensor *features)
{
    int batch = ag_size(decoded, 0), frames = ag_size(decoded, 1);
    int classes = readout->classes, axes = readout->axes, bands = readout->image.bins;
    if (readout->image.frame_hop != decoder->label_hop) {
        local = ag_reshape(tape, local, AG_SHAPE(batch, ag_size(local, 1), -1));
        local = ag_resample_frames(tape, local, features, readout->image.frame_hop, decoder->label_hop);
        local = ag_reshape(tape, local, AG_SHAPE(batch, frames, bands, -1));
    }
    local = ag_transpose(tape, local, 2, 3); /* [batch][frames][axes + classes][bands] */

    ag_tensor *choice = ag_slice(tape, decoded, 2, classes, classes * bands);
    choice = ag_reshape(tape, choice, AG_SHAPE(batch, frames, classes, bands));
    ag_tensor *weights = ag_softmax(tape, ag_add(tape, choice, ag_slice(tape, local, 2, axes, classes)));
    ag_tensor *direction = ag_matmul(tape, ag_slice(tape, local, 2, 0, axes), ag_transpose(tape, weights, 2, 3));

    const ag_shape per_class = AG_SHAPE(batch, frames, 1, classes);
    ag_tensor *activity = ag_sigmoid(tape, ag_affine(tape, ag_slice(tape, decoded, 2, 0, classes), 1, RESTING_LOGIT));
    activity = ag_reshape(tape, activity, per_class);
    ag_tensor *toward = sum_nearby(tape, ag_multiply(tape, direction, activity), readout->reach, readout->causal);
    ag_tensor *parts[] = {
        ag_reshape(tape, ag_vectors_of_length(tape, toward, activity), AG_SHAPE(batch, frames, axes * classes)), NULL};
    if (!readout->distance)
        return parts[0];
    parts[1] = ag_slice(tape, decoded, 2, classes * (1 + bands), classes);
    return ag_concatenate(tape, parts, 2, 2);
}
