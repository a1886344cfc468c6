"""Control limits and run verdicts"""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "control_limits",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("method_id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("material", sa.Text(), nullable=True),
        sa.Column("lot", sa.Text(), nullable=True),
        sa.Column("valid_from", sa.BigInteger(), nullable=True),
        sa.Column("center", sa.Double(), nullable=False),
        sa.Column("sd", sa.Double(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=True),
        sa.Column("rules", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("baseline", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("warnings", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.Column("created_by", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["method_id"], ["methods.id"], name=op.f("fk_control_limits_method_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_control_limits")),
    )
    with op.batch_alter_table("control_limits", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_control_limits_method_id_id"), ["method_id", "id"], unique=False)

    op.create_table(
        "run_verdicts",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("method_id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("import_id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("run", sa.Text(), nullable=True),
        sa.Column("measured_at", sa.BigInteger(), nullable=False),
        sa.Column("verdict", sa.Text(), nullable=False),
        sa.Column("results", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("signals", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("warnings", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.Column("created_by", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["import_id"], ["imports.id"], name=op.f("fk_run_verdicts_import_id")),
        sa.ForeignKeyConstraint(["method_id"], ["methods.id"], name=op.f("fk_run_verdicts_method_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_run_verdicts")),
        sa.UniqueConstraint("import_id", name=op.f("uq_run_verdicts_import_id")),
        sa.UniqueConstraint("method_id", "fingerprint", name=op.f("uq_run_verdicts_method_id_fingerprint")),
    )
    with op.batch_alter_table("run_verdicts", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_run_verdicts_method_id_id"), ["method_id", "id"], unique=False)
