(** Polynomials in δ as lists of terms, with coefficients of any kind. *)

From Svo Require Export Polynomials Sums.

(** Two lists combined entry by entry. The longer one keeps its end. *)
Fixpoint merged {A} (f : A -> A -> A) (v w : list A) : list A :=
  match v, w with
  | [], _ => w
  | _, [] => v
  | a :: v, b :: w => f a b :: merged f v w
  end.

(** So a list may stand for itself followed by neutral entries. *)
Lemma nth_merged {A} f (neutral : A) : (forall a, f neutral a = a) -> (forall a, f a neutral = a) ->
  forall v w j, nth j (merged f v w) neutral = f (nth j v neutral) (nth j w neutral).
Proof. intros Left Right; induction v as [|a v IH]; intros [|b w] [|j]; simpl; auto. Qed.

(** The exponents α of a monomial δ^α. Ours have no zeros at the end, so that each monomial has one name. *)
Definition multi_index := list nat.

(** A monomial makes nothing larger, where each δ_r is within ±1. *)
Lemma monomial_times a delta x K : in_unit_cube delta -> Rabs x <= K -> Rabs (monomial a delta * x) <= K.
Proof. intros Cube Bound; rewrite <- (Rmult_1_l K); apply abs_mult_le; [now apply monomial_size|exact Bound]. Qed.

Section Coefficients.
  Context {C : Type}.

  (** Σ δ^α · real(coefficient) *)
  Fixpoint terms_at (real : C -> R) (delta : nat -> R) (terms : list (multi_index * C)) : R :=
    match terms with [] => 0 | (a, c) :: terms => monomial a delta * real c + terms_at real delta terms end.

  (** Changes the coefficient of δ^α by f. A term that is missing starts from [nothing]. *)
  Fixpoint accumulate (nothing : C) (a : multi_index) (f : C -> C) (terms : list (multi_index * C)) :=
    match terms with
    | [] => [(a, f nothing)]
    | term :: rest =>
        if same_powers a (fst term) then (a, f (snd term)) :: rest else term :: accumulate nothing a f rest
    end.

  (** If f adds an amount, the polynomial gains δ^α times that. *)
  Lemma terms_accumulate real delta nothing a f amount terms :
    real nothing = 0 -> (forall c, real (f c) = real c + amount) ->
    terms_at real delta (accumulate nothing a f terms) = terms_at real delta terms + monomial a delta * amount.
  Proof.
    intros Nothing Adds; induction terms as [|[b c] terms IH]; simpl; [rewrite Adds, Nothing; ring|].
    destruct (same_powers a b) eqn:Same; simpl; [|rewrite IH; ring].
    rewrite (same_powers_true _ _ Same), Adds; ring.
  Qed.

  (** The terms of a degree below [start]. *)
  Definition below_degree (start : nat) (terms : list (multi_index * C)) :=
    filter (fun term => list_sum (fst term) <? start)%nat terms.

  (** None is below the degree 0. *)
  Lemma below_degree_none terms : below_degree 0 terms = [].
  Proof. now induction terms. Qed.

  (** The value is linear in the coefficients. *)
  Lemma terms_ext real real' delta terms : (forall c, real c = real' c) ->
    terms_at real delta terms = terms_at real' delta terms.
  Proof. intro Same; induction terms as [|[a c] terms IH]; simpl; now rewrite ?Same, ?IH. Qed.
  Lemma terms_scale x real delta terms : terms_at (fun c => x * real c) delta terms = x * terms_at real delta terms.
  Proof. induction terms as [|[a c] terms IH]; simpl; rewrite ?IH; ring. Qed.
End Coefficients.

(** Changes each coefficient. *)
Definition map_terms {C D} (f : C -> D) (terms : list (multi_index * C)) := map (fun '(a, c) => (a, f c)) terms.

Lemma terms_map {C D} (f : C -> D) real delta terms :
  terms_at real delta (map_terms f terms) = terms_at (fun c => real (f c)) delta terms.
Proof. induction terms as [|[a c] terms IH]; simpl; now rewrite ?IH. Qed.

(** If each coefficient moves by at most 1, the value moves by at most the number of terms. *)
Lemma terms_rounded {C} (real real' : C -> R) delta terms : in_unit_cube delta ->
  (forall c, Rabs (real c - real' c) <= 1) ->
  Rabs (terms_at real delta terms - terms_at real' delta terms) <= IZR (Z.of_nat (length terms)).
Proof.
  intros Cube Close; rewrite <- INR_IZR_INZ; induction terms as [|[a c] terms IH].
  - apply abs_le_iff; simpl; lra.
  - pose proof (monomial_times a delta _ _ Cube (Close c)).
    cbn [length terms_at]; rewrite S_INR, abs_le_iff in *; lra.
Qed.
