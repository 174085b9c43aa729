(** One model of the sampled plant serves for any half-widths of the disturbance, and for a move that takes no time. *)

From Svo Require Export Existence SampledPlant.

(** V is the drive W, but for the half-widths. *)
Record resembles (W V : drive) : Prop := {
  same_states : state_count V = state_count W;
  same_inputs : input_count V = input_count W;
  same_rate : input_rate V = input_rate W;
  same_freedom : is_free V = is_free W;
  same_pushes : push_count V = push_count W;
  same_centres : forall l, push_centre V l = push_centre W l }.

(** A drive resembles itself. *)
Lemma resembles_itself W : resembles W W.
Proof. now split. Qed.

(** A plant that switches to itself is steady. *)
Lemma switching_same f s : switching f s f = steady f.
Proof. extensionality t; unfold switching, steady; now destruct Rlt_dec. Qed.

(** The half-width of the disturbance in column j of the slices. *)
Definition slice_radius (V : drive) : vector := fun j => push_radius V (j mod push_count V).

Section Rescaled.
  Variables (W V : drive) (P : plant).
  Hypothesis Resembles : resembles W V.
  Notation n := (state_count W).

  (** The plant's matrix is the same for both. *)
  Lemma still_represented count p : fits_drive W P count = true -> represents V (dynamics_at P p) (plant_matrix W P p).
  Proof.
    destruct Resembles as [States Inputs _ _ Pushes Centres]; unfold represents, signal_count.
    rewrite States, Inputs, Pushes, (functional_extensionality _ _ Centres).
    exact (plant_represented W P count p).
  Qed.

  (** So is the number of signals. *)
  Lemma same_signals : signal_count V = signal_count W.
  Proof. unfold signal_count; now rewrite (same_inputs _ _ Resembles), (same_pushes _ _ Resembles). Qed.

  (** A motion is a flow of that matrix. *)
  Lemma rescaled_flows count f N T x u x' : fits_drive W P count = true -> 0 < T ->
    (forall t, represents V (f t) (N t)) -> motion V f T x u x' ->
    exists D, is_disturbance V D /\ flows n (signal_count W) N (signals V T u D) 0 T x x'.
  Proof.
    intros Rate%fits_rate Period Represents Motion; rewrite <- (same_rate _ _ Resembles) in Rate.
    apply (motion_flows V T f N x u Period Rate Represents) in Motion as (D & Disturbance & Flows & _).
    rewrite same_signals, (same_states _ _ Resembles) in Flows; now exists D.
  Qed.

  (** It ends with zeros beyond the states. *)
  Lemma motion_beyond f T x u x' : motion V f T x u x' -> forall i, (n <= i)%nat -> x' i = 0.
  Proof.
    intros (path & D & corners & _ & _ & _ & End & _) i Beyond%Nat.ltb_ge.
    now rewrite End, (same_states _ _ Resembles), Beyond.
  Qed.

  (** y is the response at p, after the time T, to some disturbance. Only the product of T and the matrix counts, so
      that a move of no time is one of the matrix 0. *)
  Definition is_response (p : vector) (T : R) (x u y : vector) : Prop :=
    exists D time N, is_disturbance V D /\ 0 < time /\ (forall i j, T * plant_matrix W P p i j = time * N i j) /\
      forall i, (i < n)%nat -> y i = response n (signal_count W) N time x (signals V time u D) i.

  (** Any motion of no time ends at a response. *)
  Lemma still_responds f p x u x' : motion V f 0 x u x' -> is_response p 0 x u x'.
  Proof.
    intros (path & D & corners & Disturbance & _ & Start & End & _).
    rewrite (same_states _ _ Resembles) in Start, End.
    exists D, 1, (fun _ _ => 0); split; [exact Disturbance|]; split; [lra|]; split; [intros; ring|]; intros i Row.
    apply flows_response; [now apply signals_are_continuous|lra| |exact Row].
    exists (fun _ => path 0), []; split; [intro; continuous|]; split; [exact Start|]; split.
    - intros j State%Nat.ltb_lt; now rewrite End, State.
    - intros t _ _ j _; eapply derivative_via; [apply (derivative_constant (path 0 j))|intro; cbv beta|].
      all: rewrite sum_zero by (intros; ring); ring.
  Qed.

  (** So does a steady one of any time. *)
  Lemma motion_responds count p T x u x' : fits_drive W P count = true -> 0 <= T ->
    motion V (steady (dynamics_at P p)) T x u x' -> is_response p T x u x'.
  Proof.
    intros Fits [Period|<-] Motion; [|exact (still_responds _ _ _ _ _ Motion)].
    apply (rescaled_flows _ _ _ _ _ _ _ Fits Period (fun _ => still_represented _ p Fits)) in Motion
      as (D & Disturbance & Flows).
    exists D, T, (plant_matrix W P p); do 3 (split; [easy|]); intros i Row.
    exact (flows_response _ _ _ _ _ _ _ i (signals_are_continuous V T u D Disturbance) (Rlt_le _ _ Period) Flows Row).
  Qed.

  (** The sizes at which errors are charged: |x|, |u|, the half-widths of V for each slice, and 1. *)
  Definition rescaled_sizes (slices : nat) (x u : vector) : vector :=
    sampled_columns W slices (magnitudes x) (magnitudes u) (slice_radius V).

  (** The sampled plant predicts each response, for some d within those half-widths. *)
  Theorem response_predicted unit sides degree slices X delta T p x u y :
    sampled_plant W P unit sides degree slices (is_free W) = Some X -> stands_for P sides delta T p ->
    is_response p T x u y ->
    exists d, (forall j, (j < slices * push_count W)%nat -> Rabs (d j) <= slice_radius V j) /\
      predicts unit delta n (sampled_width W slices) X (sampled_columns W slices x u d) (rescaled_sizes slices x u) y.
  Proof.
    intros Model Stands (D & time & N & Disturbance & Period & Product & Response).
    destruct Resembles as [_ Inputs Rates Freedom Pushes _].
    destruct (sampled_plant_fits _ _ _ _ _ _ _ _ Model) as [Rate%fits_rate _]; rewrite <- Rates in Rate.
    destruct (slice_means V time u D Period Disturbance slices) as [d Slices]; exists d; split.
    - rewrite <- Pushes; intros j Range.
      assert (Channels : push_count V <> 0%nat) by lia.
      destruct (Slices (j / push_count V)%nat (j mod push_count V)%nat) as [Small _].
      + apply Nat.div_lt_upper_bound; lia.
      + now apply Nat.mod_upper_bound.
      + now rewrite Nat.mul_comm, <- Nat.div_mod in Small.
    - pose proof (signals_carry V time u D Period Rate Disturbance _ _ d (slice_radius V) Slices) as Carries.
      rewrite Inputs, Rates, Freedom, Pushes in Carries.
      unfold sampled_plant in Model; destruct plant_exponent as [M|] eqn:Exponent; [|discriminate].
      assert (Exact : exact_holds delta M (fun i j => time * N i j)).
      { intros i j; rewrite <- Product; apply (plant_exponent_sound _ _ _ _ _ _ _ _ Exponent Stands). }
      intros i Row; rewrite (Response i Row).
      exact (sampled_predicts _ _ _ _ _ _ _ _ _ (proj1 Stands) Exact Period _ _ _ _ _ _ _ _ _ Model Carries i Row).
  Qed.
End Rescaled.
