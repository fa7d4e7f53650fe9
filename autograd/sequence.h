/* Operations over whole sequences, [batch][time][channels]. Each is one node on the tape. */
#pragma once

#include "autograd/tape.h"

/* One direction's weights, in PyTorch's layouts and gate orders (GRU: r, z, n; LSTM: i, f, g, o). */
typedef struct {
    ag_tensor *input_weight, *hidden_weight; /* [gates * size][inputs] and [gates * size][size] */
    ag_tensor *input_bias, *hidden_bias;     /* [gates * size] */
} ag_recurrent_weights;

typedef struct {
    int directions;          /* 1, or 2: the second runs backward in time */
    bool hard_sigmoid;       /* gates are clamp(0.2 x + 0.5, 0, 1) */
    float recurrent_dropout; /* of the state where it enters hidden_weight: one mask per sequence and direction */
    bool carries;            /* of one direction: in a step with an ag_carry, it goes on from the step before */
} ag_recurrent_options;

/* The state starts at zero. weights: one per direction. The result is [batch][time][directions * size]. */
ag_tensor *ag_gru(ag_tape *tape, ag_tensor *in, const ag_recurrent_weights *weights, ag_recurrent_options options);
ag_tensor *ag_lstm(ag_tape *tape, ag_tensor *in, const ag_recurrent_weights *weights, ag_recurrent_options options);

/* softmax(query key^T / sqrt(width)) value for each head, where the heads lie side by side in the channels. Works tile
 * by tile and never holds the matrix of scores.
 *
 * query       [batch][queries][heads * width]
 * key, value  [batch][keys][heads * width], or [1][keys][heads * width] if the batch shares them. With any other first
 *             axis that divides the query's, example i reads entry i / (batch / entries).
 * The values may have another width than the keys; the result has theirs. */
typedef struct {
    int heads;
    float dropout; /* of the attention weights, in a training step */
} ag_attention_options;
ag_tensor *ag_attention(ag_tape *tape, ag_tensor *query, ag_tensor *key, ag_tensor *value,
                        ag_attention_options options);
/* Self-attention in which query i sees key j plus the vector positions[reach + clamp(i - j, -reach, reach)].
 * positions: [2 * reach + 1][width], shared by the heads; or NULL for plain attention */
ag_tensor *ag_relative_attention(ag_tape *tape, ag_tensor *query, ag_tensor *key, ag_tensor *value,
                                 ag_tensor *positions, ag_attention_options options);
