#include "api/network.h"
#include "base/memory.h"
#include "layers/attention.h"
#include "layers/conv.h"
#include "layers/norm.h"
#include "layers/recurrent.h"

struct ambigrad_layer {
    enum { LINEAR, CONV, BATCH_NORM, LAYER_NORM, RECURRENT, ATTENTION } kind;
    union {
        ag_linear_layer linear;
        ag_conv_layer conv;
        ag_batch_norm_state batch_norm;
        ag_norm_layer layer_norm;
        ag_recurrent_layer recurrent;
        ag_attention_layer attention;
    };
    ambigrad_layer *older;
};

static ambigrad_layer *keep(ambigrad_network *net, ambigrad_layer layer)
{
    layer.older = net->newest_layer;
    net->newest_layer = AG_NEW(ambigrad_layer, 1);
    *net->newest_layer = layer;
    return net->newest_layer;
}

void ag_api_free_layers(ambigrad_network *net)
{
    for (ambigrad_layer *layer; (layer = net->newest_layer); free(layer))
        net->newest_layer = layer->older;
}

ambigrad_layer *ambigrad_linear_new(ambigrad_network *net, const char *name, int inputs, int outputs)
{
    ag_linear_layer linear = ag_linear_layer_create(&net->parameters, name, inputs, outputs, true);
    return keep(net, (ambigrad_layer){.kind = LINEAR, .linear = linear});
}

ambigrad_layer *ambigrad_conv_new(ambigrad_network *net, const char *name, int inputs, int outputs, int height,
                                  int width)
{
    ag_conv_spec spec = {
        .inputs = inputs, .outputs = outputs, .kernel = {height, width}, .bias = true, .keep_size = true};
    return keep(net, (ambigrad_layer){.kind = CONV, .conv = ag_conv_layer_create(&net->parameters, name, spec)});
}

ambigrad_layer *ambigrad_batch_norm_new(ambigrad_network *net, const char *name, int channels)
{
    ag_batch_norm_state norm = ag_batch_norm_create(&net->parameters, name, channels);
    return keep(net, (ambigrad_layer){.kind = BATCH_NORM, .batch_norm = norm});
}

ambigrad_layer *ambigrad_layer_norm_new(ambigrad_network *net, const char *name, int channels)
{
    ag_norm_layer norm = ag_norm_layer_create(&net->parameters, name, channels);
    return keep(net, (ambigrad_layer){.kind = LAYER_NORM, .layer_norm = norm});
}

static ambigrad_layer *recurrent_new(ambigrad_network *net, const char *name, ag_cell cell, int inputs, int size,
                                     bool bidirectional)
{
    ag_recurrent_spec spec = {
        .cell = cell, .inputs = inputs, .size = size, .layers = 1, .options.directions = bidirectional ? 2 : 1};
    ag_recurrent_layer recurrent = ag_recurrent_layer_create(&net->parameters, name, spec);
    return keep(net, (ambigrad_layer){.kind = RECURRENT, .recurrent = recurrent});
}

ambigrad_layer *ambigrad_gru_new(ambigrad_network *net, const char *name, int inputs, int size, bool bidirectional)
{
    return recurrent_new(net, name, AG_GRU, inputs, size, bidirectional);
}

ambigrad_layer *ambigrad_lstm_new(ambigrad_network *net, const char *name, int inputs, int size, bool bidirectional)
{
    return recurrent_new(net, name, AG_LSTM, inputs, size, bidirectional);
}

ambigrad_layer *ambigrad_attention_new(ambigrad_network *net, const char *name, int channels, int heads)
{
    ag_attention_layer attention =
        ag_attention_layer_create(&net->parameters, name, channels, (ag_attention_options){.heads = heads});
    return keep(net, (ambigrad_layer){.kind = ATTENTION, .attention = attention});
}

ambigrad_tensor *ambigrad_apply(ambigrad_network *net, const ambigrad_layer *layer, ambigrad_tensor *in)
{
    switch (layer->kind) {
    case LINEAR:
        return ag_outer(ag_linear_layer_forward(net->tape, &layer->linear, ag_inner(in)));
    case CONV:
        return ag_outer(ag_conv_layer_forward(net->tape, &layer->conv, ag_inner(in)));
    case BATCH_NORM:
        return ag_outer(ag_batch_norm(net->tape, ag_inner(in), &layer->batch_norm));
    case LAYER_NORM:
        return ag_outer(ag_norm_layer_forward(net->tape, &layer->layer_norm, ag_inner(in)));
    case RECURRENT:
        return ag_outer(ag_recurrent_layer_forward(net->tape, &layer->recurrent, ag_inner(in)));
    case ATTENTION:
        return ag_outer(ag_attention_layer_forward(net->tape, &layer->attention, ag_inner(in)));
    }
    return NULL;
}
