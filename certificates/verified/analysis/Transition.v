(** Variation of constants for dx/dt = N (x, v), with n states and q other signals v, each given by its integral V. *)

From Svo Require Export Exponential.

(** N with rows of zeros under it: the plant with its held signals as states. *)
Definition padded (n : nat) (N : real_matrix) : real_matrix := fun i j => if (i <? n)%nat then N i j else 0.

(** Its first n rows are N's, and the others are zero. *)
Lemma padded_upper n N i j : (i < n)%nat -> padded n N i j = N i j.
Proof. unfold padded; now intros ->%Nat.ltb_lt. Qed.
Lemma padded_lower n N i j : (n <= i)%nat -> padded n N i j = 0.
Proof. unfold padded; now intros ->%Nat.ltb_ge. Qed.

(** The equation at the instant t. *)
Definition driven (n q : nat) (N : real_matrix) (V x : R -> nat -> R) (t : R) : Prop :=
  forall k, (k < n)%nat ->
    derivative (fun s => x s k - sum_to q (fun l => N k (n + l)%nat * V s l)) t (sum_to n (fun j => N k j * x t j)).

(** The state gets from x0 at the instant a to x1 at the instant b. [N t] is the matrix at the instant t. *)
Definition flows (n q : nat) (N : R -> real_matrix) (V : R -> nat -> R) (a b : R) (x0 x1 : nat -> R) : Prop :=
  exists x corners, (forall i, continuity (fun t => x t i)) /\
    (forall i, (i < n)%nat -> x a i = x0 i) /\ (forall i, (i < n)%nat -> x b i = x1 i) /\
    forall t, a < t < b -> ~ In t corners -> driven n q (N t) V x t.

Section Transition.
  Variables (n q : nat) (N : real_matrix).

  (** E(t) = exp(t [N; 0]), and the first two derivatives of its first n rows: exp(A t) N, and exp(A t) A N. *)
  Definition transition : R -> real_matrix := exp_at (n + q) (padded n N).
  Definition kernel (t : R) : real_matrix := matrix_product n (transition t) N.
  Definition kernel_rate (t : R) : real_matrix := matrix_product n (kernel t) N.

  (** The kernel is the derivative of E: the rows of zeros add nothing to the product. *)
  Lemma transition_derivative i j t : (i < n)%nat -> (j < n + q)%nat ->
    derivative (fun s => transition s i j) t (kernel t i j).
  Proof.
    intros Row Column.
    eapply derivative_is; [apply exp_derivative_right; lia|].
    rewrite sum_short by (intros; rewrite padded_lower by lia; ring).
    apply sum_ext; intros k Range.
    now rewrite padded_upper.
  Qed.

  (** And its rate is its derivative. *)
  Lemma kernel_derivative i j t : (i < n)%nat -> derivative (fun s => kernel s i j) t (kernel_rate t i j).
  Proof.
    intro Row.
    apply (derivative_sum n (fun k s => transition s i k * N k j)); intros k Range.
    apply derivative_scale_right, transition_derivative; lia.
  Qed.

  (** Seen back from a horizon H, they are continuous. *)
  Lemma transition_continuous H i j : (i < n)%nat -> (j < n)%nat -> continuity (fun s => transition (H - s) i j).
  Proof.
    intros Row Column; eapply continuous_derivable; intro t.
    apply (derivative_backwards (fun s => transition s i j)), transition_derivative; lia.
  Qed.
  Lemma kernel_rate_continuous H i j : (i < n)%nat -> continuity (fun s => kernel_rate (H - s) i j).
  Proof.
    intro Row; unfold kernel_rate, kernel, matrix_product.
    continuous; now apply transition_continuous.
  Qed.

  (** E(0) = I *)
  Lemma transition_start i j : (i < n)%nat -> transition 0 i j = identity_matrix i j.
  Proof. intro Row; apply exp_start; lia. Qed.
  Lemma sum_transition_start f i : (i < n)%nat -> sum_to n (fun k => transition 0 i k * f k) = f i.
  Proof.
    intro Row; rewrite <- (sum_identity n f i Row).
    apply sum_ext; intros k _.
    now rewrite transition_start.
  Qed.

  (** The signals stay as they are. *)
  Lemma transition_lower t i j : (n <= i < n + q)%nat -> transition t i j = identity_matrix i j.
  Proof.
    intro Row.
    rewrite <- (exp_start (n + q) (padded n N)) by lia.
    apply (no_derivative (fun s => transition s i j)); intro s.
    eapply derivative_is; [apply exp_derivative; lia|].
    symmetry; apply sum_zero; intros k _.
    rewrite padded_lower by lia; ring.
  Qed.

  (** exp(A (s + t)) = exp(A s) exp(A t) *)
  Lemma transition_sum s t i j : (i < n)%nat -> (j < n)%nat ->
    transition (s + t) i j = sum_to n (fun k => transition s i k * transition t k j).
  Proof.
    intros Row Column.
    etransitivity; [apply exp_sum; lia|].
    apply sum_short; intros k Range; fold transition.
    rewrite (transition_lower t k), identity_apart by lia; ring.
  Qed.
  Lemma transition_then s t i (g : nat -> R) : (i < n)%nat ->
    sum_to n (fun l => transition (s + t) i l * g l)
    = sum_to n (fun k => transition s i k * sum_to n (fun l => transition t k l * g l)).
  Proof.
    intro Row; rewrite <- sum_assoc.
    apply sum_ext; intros l Column.
    now rewrite transition_sum.
  Qed.

  (** The corner of E(t) is exp(A t). *)
  Lemma transition_corner t i j : (i < n)%nat -> (j < n)%nat -> transition t i j = exp_at n N t i j.
  Proof.
    intros Row Column; unfold transition, exp_at.
    (* The two series have the same coefficients. *)
    f_equal; extensionality k.
    assert (Lower : forall k l, (n <= l)%nat -> matrix_power (n + q) (padded n N) k l j = 0).
    { intros [|e] l Range.
      - apply identity_apart; lia.
      - apply sum_zero; intros r _.
        rewrite padded_lower by lia; ring. }
    revert i Row; induction k as [|k IH]; intros i Row; [reflexivity|].
    simpl; unfold matrix_product.
    rewrite sum_short by (intros; rewrite Lower by lia; ring).
    apply sum_ext; intros l Range.
    now rewrite padded_upper, IH.
  Qed.

  (** A primitive of exp(A (H - t)) N dv, in row i and column j:
      what the signal v does to the state at the horizon H. *)
  Definition forced (H : R) (i j : nat) (v : R -> R) : R -> R :=
    by_parts (fun t => kernel (H - t) i j) (fun t => - kernel_rate (H - t) i j) v.

  (** It is a primitive, by parts. *)
  Lemma forced_accumulates H i j v : (i < n)%nat -> continuity v ->
    accumulates (fun t => kernel (H - t) i j) v (forced H i j v).
  Proof.
    intros Row Continuous; apply by_parts_accumulates.
    - intro t; now apply (derivative_backwards (fun s => kernel s i j)), kernel_derivative.
    - now apply continuous_opp, kernel_rate_continuous.
    - exact Continuous.
  Qed.

  (** What a signal does between a and b is carried on from b to the horizon. *)
  Lemma forced_carried H i j v a b : (i < n)%nat -> continuity v ->
    forced H i j v b - forced H i j v a
    = sum_to n (fun k => transition (H - b) i k * (forced b k j v b - forced b k j v a)).
  Proof.
    intros Row Continuous; etransitivity.
    - (* Both sides are changes of primitives of one integrand. *)
      eapply accumulates_unique.
      + now apply forced_accumulates.
      + apply (accumulates_sum n (transition (H - b) i) (fun k t => kernel (b - t) k j) (fun k => forced b k j v)).
        intros k State; now apply forced_accumulates.
      + intro t; cbv beta.
        replace (H - t) with (H - b + (b - t)) by ring.
        now apply transition_then.
    - cbv beta; rewrite <- sum_minus.
      apply sum_ext; intros k _; ring.
  Qed.

  (** exp(A T) x0 + ∫_0^T exp(A (T - t)) N dV *)
  Definition response (T : R) (x0 : nat -> R) (V : R -> nat -> R) (i : nat) : R :=
    sum_to n (fun k => transition T i k * x0 k)
    + sum_to q (fun l => forced T i (n + l) (fun t => V t l) T - forced T i (n + l) (fun t => V t l) 0).

  (** exp(A (H - t)) x(t) - ∫ exp(A (H - t)) P dV, where the S l are the primitives. *)
  Definition defect (H : R) (x : R -> nat -> R) (S : nat -> R -> R) (i : nat) (t : R) : R :=
    sum_to n (fun k => transition (H - t) i k * x t k) - sum_to q (fun l => S l t).

  Section Defect.
    Variables (H : R) (V x : R -> nat -> R) (P : real_matrix) (S : nat -> R -> R) (i : nat).
    Hypothesis Row : (i < n)%nat.
    Hypothesis Continuous : forall k, continuity (fun t => x t k).
    Hypothesis Primitives : forall l, (l < q)%nat ->
      accumulates (fun t => matrix_product n (transition (H - t)) P i (n + l)%nat) (fun t => V t l) (S l).

    (** The defect is continuous. *)
    Lemma defect_continuous : continuity (defect H x S i).
    Proof.
      unfold defect; continuous.
      - now apply transition_continuous.
      - now apply Primitives.
    Qed.

    (** If x is driven by M, the defect changes only by what M's columns differ from N's and P's. *)
    Lemma defect_derivative M t : driven n q M V x t ->
      derivative (fun s => defect H x S i s
                    - sum_to q (fun l =>
                        sum_to n (fun k => transition (H - t) i k * (M k (n + l)%nat - P k (n + l)%nat)) * V s l))
        t (sum_to n (fun k => transition (H - t) i k * sum_to n (fun j => (M k j - N k j) * x t j))).
    Proof.
      intro Driven.
      set (e := fun s k => transition (H - s) i k).
      (* x need not be differentiable, so write the function as three parts that are. *)
      eapply derivative_via; [apply derivative_minus; [apply derivative_plus|]|..].
      - (* (e(s) - e(t)) x(s), whose first factor vanishes at t. *)
        apply (derivative_sum n (fun k s => (e s k - e t k) * x s k)); intros k Range.
        apply (derivative_vanishing (fun s => e s k) (fun s => x s k)); [|apply Continuous].
        apply (derivative_backwards (fun s => transition s i k)), transition_derivative; lia.
      - (* e(t) (x(s) - M V(s)), by the plant's equation. *)
        apply (derivative_sum n (fun k s => e t k * (x s k - sum_to q (fun l => M k (n + l)%nat * V s l)))).
        intros k Range; apply derivative_scale, Driven, Range.
      - (* S(s) - e(t) P V(s), as S is a primitive. *)
        apply (derivative_sum q (fun l s => S l s - sum_to n (fun k => e t k * P k (n + l)%nat) * V s l)).
        intros l Range; apply (Primitives l Range).
      - (* The parts make up the function. The sum of the S l is on both sides, and cancels. *)
        intro s; unfold defect, e.
        rewrite (sum_minus q), !sum_assoc.
        match goal with |- ?state - ?primitives - ?gap = ?first + ?second - (?primitives' - ?third) =>
          enough (Rest : state - gap = first + second + third) by (change primitives' with primitives; lra)
        end.
        rewrite <- sum_minus, <- !sum_add.
        apply sum_ext; intros k _.
        rewrite (sum_ext q _ _ (fun l _ => Rmult_minus_distr_r _ _ _)), sum_minus; ring.
      - (* Their derivatives make up - e(t) N x + e(t) M x. *)
        rewrite (sum_zero q), Rminus_0_r by reflexivity.
        rewrite (sum_ext n (fun k => - _ * _) (fun k => -1 * (kernel (H - t) i k * x t k))) by (intros; ring).
        rewrite sum_scale; unfold kernel, matrix_product, e.
        rewrite sum_assoc, <- sum_scale, <- sum_add.
        apply sum_ext; intros k _.
        rewrite (sum_ext n _ _ (fun j _ => Rmult_minus_distr_r _ _ _)), sum_minus; ring.
    Qed.
  End Defect.

  Section Response.
    Variables (T : R) (V x : R -> nat -> R) (i : nat).
    Hypothesis Row : (i < n)%nat.
    Hypothesis Continuous : forall k, continuity (fun t => x t k).
    Hypothesis Signals : forall l, continuity (fun t => V t l).

    (** The defect from the response: its change over the period is what the state differs from the response by. *)
    Definition own_defect : R -> R := defect T x (fun l => forced T i (n + l) (fun t => V t l)) i.

    (** That is so because E(0) = I. *)
    Lemma own_defect_change x0 : (forall k, (k < n)%nat -> x 0 k = x0 k) ->
      own_defect T - own_defect 0 = x T i - response T x0 V i.
    Proof.
      intro Start; unfold own_defect, defect, response.
      rewrite (Rminus_diag_eq T T), Rminus_0_r, sum_transition_start, sum_minus by easy.
      rewrite (sum_ext n _ (fun k => transition T i k * x0 k)) by (intros; now rewrite Start); ring.
    Qed.

    (** It does not change while x is driven by N. *)
    Lemma own_defect_steady corners a b : a <= b -> (forall t, a < t < b -> ~ In t corners -> driven n q N V x t) ->
      own_defect b = own_defect a.
    Proof.
      intros Order Driven.
      pose proof (fun l (_ : (l < q)%nat) => forced_accumulates T i (n + l) _ Row (Signals l)) as Primitives.
      apply no_slope with corners; [apply (defect_continuous T V x N _ i Row Continuous Primitives)|exact Order|].
      intros t Range Regular.
      (* With M = P = N, every difference in [defect_derivative] is zero. *)
      eapply slope_via.
      - apply slope_derivative, (defect_derivative T V x N _ i Row Continuous Primitives N), Driven; eassumption.
      - intro s; cbv beta.
        rewrite (sum_zero q); [now rewrite Rminus_0_r|].
        intros l _; rewrite sum_zero; intros; ring.
      - rewrite sum_zero; [rewrite Rabs_R0; lra|].
        intros k _; rewrite sum_zero; intros; ring.
    Qed.
  End Response.

  (** Variation of constants: every solution is the response. *)
  Theorem flows_response V T x0 x1 i : (forall l, continuity (fun t => V t l)) -> 0 <= T ->
    flows n q (fun _ => N) V 0 T x0 x1 -> (i < n)%nat -> x1 i = response T x0 V i.
  Proof.
    intros Signals Sign (x & corners & Continuous & Start & End & Driven) Row.
    pose proof (own_defect_change T V x i Row x0 Start) as Change.
    rewrite (own_defect_steady T V x i Row Continuous Signals corners 0 T Sign Driven), End in Change by exact Row; lra.
  Qed.
End Transition.
