"""`ParzenSampler` under Transformers' `Trainer.hyperparameter_search`."""

import optuna
from transformers import BertConfig, BertForSequenceClassification, Trainer, TrainingArguments

from parzen.optuna import ParzenSampler

SIZES = {"vocab_size": 4, "hidden_size": 8, "num_hidden_layers": 1, "num_attention_heads": 1, "intermediate_size": 8}
ROWS = [{"input_ids": [2 + row % 2] * 2, "labels": row % 2} for row in range(16)]


def space(trial):
    return {
        "learning_rate": trial.suggest_float("learning_rate", 1e-5, 0.1, log=True),
        "per_device_train_batch_size": trial.suggest_categorical("per_device_train_batch_size", [4, 8]),
    }


def test_the_search_finds_a_learning_rate_that_works(tmp_path):
    arguments = TrainingArguments(
        tmp_path, num_train_epochs=6, eval_strategy="epoch", save_strategy="no", report_to=[], use_cpu=True
    )
    trainer = Trainer(
        model_init=lambda: BertForSequenceClassification(BertConfig(**SIZES)),
        args=arguments,
        train_dataset=ROWS,
        eval_dataset=ROWS,
    )
    where = {"storage": optuna.storages.InMemoryStorage(), "study_name": "tiny"}
    best = trainer.hyperparameter_search(space, n_trials=12, backend="optuna", sampler=ParzenSampler(seed=0), **where)
    trials = optuna.load_study(**where).trials
    assert len({str(trial.params) for trial in trials}) == 12
    assert all(trial.intermediate_values for trial in trials)
    assert best.hyperparameters == trials[int(best.run_id)].params
    assert best.objective < 0.3
