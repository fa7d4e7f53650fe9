/* Networks that are a list of convolutional blocks and a list of sequence layers. CRNN10, SELDnet, the ResNet-Conformer
 * and the direction network of Perotin et al. are configs of this family. */
#include "models/crnn.h"

#include "autograd/observer.h"

void ag_crnn_build(ag_crnn *net, ag_model *model, ag_section section, ag_image_size image, const char *default_block)
{
    if (!ag_config_require(section, "blocks") ||
        !ag_stack_build(&net->blocks, AG_BLOCKS, default_block, model, section, &image))
        return;
    net->readout = ag_band_readout_read(model, section, net->blocks.count);
    bool reads_bands = net->readout.block >= 0, branches = ag_config_has(section, "branches");
    if (reads_bands && branches) {
        ag_config_reject(section, "branches", "and \"band_readout\" are two forms of the output; set one to null");
        return;
    }
    int outputs = branches ? 0 : model->spec.outputs;
    if (reads_bands)
        outputs = ag_band_readout_build(&net->readout, &model->parameters, net->blocks.layers[net->readout.block].size);
    if (!ag_decoder_build(&net->decoder, model, section, image, outputs))
        return;
    if (branches)
        ag_branches_build(&net->branches, model, section, net->decoder.channels);
    else if (reads_bands)
        ag_band_readout_add_class_rows(&net->readout, model, net->decoder.output);
    else if (model->spec.classes)
        ag_model_add_class_rows(model, (ag_class_rows){net->decoder.output, 0, outputs / model->spec.classes, 1});
}

ag_tensor *ag_crnn_forward(ag_tape *tape, const ag_crnn *net, ag_tensor *image, ag_tensor *features)
{
    ag_tensor *bands = NULL;
    ag_tensor *x = ag_stack_forward(tape, &net->blocks, image, net->readout.block, &bands);
    x = ag_decoder_forward(tape, &net->decoder, x, features);
    if (net->branches.count)
        return ag_tape_end_layer(tape, "branches", "branches", ag_branches_forward(tape, &net->branches, x));
    if (!bands)
        return x;
    ag_tensor *local = ag_linear_layer_forward(tape, &net->readout.local, bands);
    x = ag_band_readout_forward(tape, &net->readout, &net->decoder, local, x, features);
    return ag_tape_end_layer(tape, "band_readout", "band_readout", x);
}

static void build(ag_model *model, ag_section section)
{
    ag_image_size image;
    if (ag_image_of_input(&image, model, section))
        ag_crnn_build(model->net, model, section, image, "convolution");
}

static ag_tensor *forward(ag_tape *tape, const ag_model *model, ag_tensor *const *inputs)
{
    return ag_crnn_forward(tape, model->net, inputs[0], inputs[0]);
}

const ag_family ag_crnn_family = {
    .name = "crnn", .can_be_causal = true, .size = sizeof(ag_crnn), .build = build, .forward = forward};
